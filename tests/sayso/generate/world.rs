//! The few names and values that both policies and requests are made of, so that they often meet.

pub const ACTIONS: [&str; 3] = ["read", "edit", "share:link"];
pub const USERS: [&str; 3] = ["ana", "ben", "cy"];
pub const ROLES: [&str; 3] = ["viewer", "editor", "admin"];
pub const GROUPS: [&str; 3] = ["staff", "sales", "ops"];
/// With what LIKE, letter case and quoting would get wrong.
pub const DEPARTMENTS: [&str; 8] = [
    "sales", "Sales", "presales", "s_les", "s%", "o'x\\", "1", "",
];
pub const COLOURS: [&str; 3] = ["red", "green", "bored"];
pub const IDS: [&str; 4] = ["1", "2", "3", "x"];
/// Around both of a year's clock changes in Berlin.
pub const TIMES: [&str; 7] = [
    "2026-03-29T00:30:00Z",
    "2026-03-29T01:30:00Z",
    "2026-06-01T16:59:59Z",
    "2026-06-06T03:00:00Z",
    "2026-10-25T00:30:00Z",
    "2026-10-25T01:30:00Z",
    "2026-10-26T22:00:00+02:00",
];
/// The attributes that both subjects and resources have.
pub const ATTRIBUTES: [&str; 6] = ["dept", "level", "locked", "labels", "owner", "created"];
pub const ALGORITHMS: [&str; 4] = [
    "deny-overrides",
    "permit-overrides",
    "first-applicable",
    "highest-priority",
];
