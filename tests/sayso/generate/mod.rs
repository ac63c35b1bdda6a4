//! Seeded random directories and requests, over a world small enough that rules often match.

mod crowds;
mod expressions;
mod proofs;
mod relations;
mod rows;
mod shrinking;

use std::mem::discriminant;

use serde_json::{Value, json};

pub use self::expressions::{rendered, twin};
pub use self::proofs::domain;
pub use self::shrinking::{Case, for_all};

pub const ACTIONS: [&str; 3] = ["read", "edit", "share:link"];
const USERS: [&str; 3] = ["ana", "ben", "cy"];
pub const ROLES: [&str; 3] = ["viewer", "editor", "admin"];
pub const GROUPS: [&str; 3] = ["staff", "sales", "ops"];
/// With what LIKE, letter case and quoting would get wrong.
const DEPARTMENTS: [&str; 8] = [
    "sales", "Sales", "presales", "s_les", "s%", "o'x\\", "1", "",
];
const COLOURS: [&str; 3] = ["red", "green", "bored"];
const IDS: [&str; 4] = ["1", "2", "3", "x"];
/// Around both of a year's clock changes in Berlin.
const TIMES: [&str; 7] = [
    "2026-03-29T00:30:00Z",
    "2026-03-29T01:30:00Z",
    "2026-06-01T16:59:59Z",
    "2026-06-06T03:00:00Z",
    "2026-10-25T00:30:00Z",
    "2026-10-25T01:30:00Z",
    "2026-10-26T22:00:00+02:00",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Everything,
    /// Without the ways in which an author lets a missing attribute gain access.
    FailClosed,
    /// Mostly what a database can express, with more references to the resource.
    Plannable,
    /// With tests that bear on one another.
    Provable,
}

pub struct Generator {
    pub rng: fastrand::Rng,
    style: Style,
    /// How many of a hundred conditions are CEL.
    pub cel_percent: u8,
    has_defs: bool,
    /// How many comprehensions stand around what is being made.
    locals: u8,
}

impl Generator {
    pub fn new(seed: u64, style: Style) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let cel_percent = [0, 30, 100][rng.usize(..3)];
        Self {
            rng,
            style,
            cel_percent,
            has_defs: false,
            locals: 0,
        }
    }

    pub fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn some(&mut self, choices: &[&str], least: usize) -> Value {
        (0..self.rng.usize(least..=2))
            .map(|_| json!(self.pick(choices)))
            .collect()
    }

    fn maybe(
        &mut self,
        target: &mut Value,
        key: &str,
        percent: u8,
        make: impl FnOnce(&mut Self) -> Value,
    ) {
        if self.chance(percent) {
            target[key] = make(self);
        }
    }

    fn is_open(&self) -> bool {
        self.style != Style::FailClosed
    }

    fn attr(&mut self, key: &str, default: Value) -> Value {
        let path = format!(
            "{}.attrs.{key}",
            self.pick(&["subject", "resource", "resource"])
        );
        match self.rng.u8(..5) {
            0 if self.is_open() => json!({ "attr": path, "default": default }),
            0 | 1 => json!({ "attr": path }),
            2 => json!(format!("${path}")),
            _ => json!(format!("${{{path}}}")),
        }
    }

    fn window(&mut self) -> Value {
        let windows = [
            json!({ "start": "22:00", "end": "06:00", "tz": "Europe/Berlin", "days": ["sat", "mon"] }),
            json!({ "start": "02:00", "end": "03:00", "tz": "Europe/Berlin" }),
            json!({ "start": TIMES[1], "end": TIMES[4] }),
            json!({ "days": ["sun", "mon"] }),
        ];
        self.pick(&windows)
    }

    fn test(&mut self) -> Value {
        if self.style == Style::Plannable && self.chance(25) {
            return self.test_of_columns();
        }
        if self.style == Style::Provable && self.chance(45) {
            return if self.chance(25) {
                self.test_of_columns()
            } else {
                self.related_test()
            };
        }
        let (department, level, labels) = (
            json!(self.pick(&DEPARTMENTS)),
            json!(self.rng.u8(1..4)),
            self.some(&COLOURS, 0),
        );
        let (text, number, list) = (
            self.attr("dept", json!("sales")),
            self.attr("level", json!(2)),
            self.attr("labels", json!([])),
        );
        let (operator, operands) = match self.rng.u8(..22) {
            0 | 1 => (self.pick(&["==", "!="]), json!([text, department])),
            2 => (
                self.pick(&["==", "!="]),
                json!(["$subject.attrs.dept", "$resource.attrs.dept"]),
            ),
            3 | 4 => (
                self.pick(&["<", "<=", ">", ">=", "=="]),
                json!([number, level]),
            ),
            5 => (
                self.pick(&["<", ">="]),
                json!([number, self.attr("level", json!(1))]),
            ),
            6 => (
                "==",
                json!([self.attr("locked", json!(false)), self.rng.bool()]),
            ),
            7 => (
                "in",
                json!([
                    text,
                    if self.chance(30) {
                        json!([&DEPARTMENTS[1..], &COLOURS].concat())
                    } else {
                        self.some(&DEPARTMENTS, 0)
                    }
                ]),
            ),
            8 => (
                "in",
                json!([
                    self.pick(&[json!("red"), json!("$resource.attrs.dept"), labels]),
                    list
                ]),
            ),
            9 => ("contains", json!([list, self.pick(&COLOURS)])),
            10 if self.is_open() => ("contains", json!(["$resource.attrs.dept", department])),
            11 => (
                self.pick(&["hasAny", "hasAll"]),
                json!([
                    list,
                    if self.chance(50) {
                        labels
                    } else {
                        self.attr("labels", json!(["red"]))
                    }
                ]),
            ),
            12 => (
                self.pick(&["startsWith", "endsWith"]),
                if self.chance(70) {
                    json!([text, department])
                } else {
                    json!([department, text])
                },
            ),
            13 => (
                "hasAny",
                json!([
                    self.pick(&["$subject.roles", "$subject.groups"]),
                    self.some(&[ROLES, GROUPS].concat(), 1)
                ]),
            ),
            14 if self.is_open() => {
                return if self.chance(50) {
                    json!({ "exists": text })
                } else {
                    json!({ self.pick(&["==", "!="]): [number, null] })
                };
            }
            15 => return json!({ "during": self.window() }),
            16 => self.pick(&[
                ("before", json!(["$context.now", TIMES[2]])),
                ("between", json!(["$context.now", [TIMES[1], TIMES[3]]])),
                ("in", json!(["$context.dayOfWeek", [0, 6]])),
            ]),
            17 => (
                "inCidr",
                json!(["$context.ip", ["10.0.0.0/8", "2001:db8::/32"]]),
            ),
            18 => (
                "matches",
                json!([
                    if self.style == Style::Plannable {
                        json!("$subject.attrs.dept")
                    } else {
                        text
                    },
                    "^s.l"
                ]),
            ),
            19 => return json!({ "rel": self.pick(&["owner", "viewer"]) }),
            20 if self.chance(50) => (
                self.pick(&["hasAny", "in", "hasAll"]),
                json!([
                    ["$subject.attrs.dept", "$subject.attrs.owner.id"],
                    ["$resource.attrs.dept", "$resource.attrs.owner.id"]
                ]),
            ),
            20 => (
                "in",
                json!(["$subject.id", ["$resource.attrs.owner.id", "cy"]]),
            ),
            _ => self.pick(&[
                ("==", json!(["$vars.frozen", true])),
                ("!=", json!(["$resource.id", "2"])),
                ("==", json!(["$resource.tags.env", "prod"])),
                ("==", json!(["$tenant", "acme"])),
                ("!=", json!(["$action", "purge"])),
                ("endsWith", json!(["$resource.type", "other"])),
            ]),
        };
        json!({ operator: operands })
    }

    pub fn condition(&mut self, depth: u8) -> Value {
        match self.rng.u8(..10) {
            _ if self.chance(self.cel_percent) => self.expression(),
            0..=2 if depth < 2 => {
                json!({ self.pick(&["and", "or"]): [self.condition(depth + 1), self.condition(depth + 1)] })
            }
            3 if depth < 2 => json!({ "not": self.condition(depth + 1) }),
            _ => self.test(),
        }
    }

    fn rule(&mut self, id: String, takes_obligations: bool) -> Value {
        let mut rule = json!({
            "id": id,
            "effect": if self.chance(70) { "permit" } else { "deny" },
            "actions": self.some(&["read", "edit", "share:link", "share:*", "*"], 1),
            "resource": { "type": self.some(&["doc", "doc", "org:repo", "org:*", "*"], 1) },
        });
        self.maybe(&mut rule, "priority", 50, |it| {
            json!(it.pick(&[-1, 50, 90]))
        });
        self.maybe(&mut rule, "roles", 25, |it| it.some(&ROLES, 1));
        self.maybe(&mut rule, "condition", 65, |it| it.condition(0));
        self.maybe(&mut rule["resource"], "ids", 12, |it| it.some(&IDS, 1));
        self.maybe(&mut rule, "subject", 15, |it| {
            let choices = [
                json!({ "ids": it.some(&USERS, 1) }),
                json!({ "groups": it.some(&GROUPS, 1) }),
                json!({ "type": "user", "roles": it.some(&ROLES, 1) }),
            ];
            it.pick(&choices)
        });
        if self.is_open() {
            self.maybe(
                &mut rule["resource"],
                "tags",
                10,
                |_| json!({ "env": "prod" }),
            );
            self.maybe(&mut rule["resource"], "attrs", 20, |it| {
                let choices = [
                    json!({ "dept": it.some(&DEPARTMENTS, 1) }),
                    json!({ "level": [2, "3"] }),
                    json!({ "locked": true }),
                    json!({ "owner": { "id": "${subject.id}" } }),
                ];
                it.pick(&[&choices[..], &[json!({ "dept": "${subject.attrs.dept}" })]].concat())
            });
            self.maybe(&mut rule, "subject", 6, |it| {
                it.pick(&[
                    json!({ "membership": { "seat": "paid" } }),
                    json!({ "attrs": { "dept": "${resource.attrs.dept}" } }),
                ])
            });
        }
        if self.style == Style::Plannable {
            self.maybe(&mut rule["resource"], "attrs", 4, |it| {
                it.pick(&[
                    json!({ "labels": "red" }),
                    json!({ "level": "${subject.attrs.level}" }),
                ])
            });
            self.maybe(&mut rule, "subject", 3, |it| {
                it.pick(&[
                    json!({ "attrs": { "dept": "${resource.attrs.labels}" } }),
                    json!({ "id": "${resource.attrs.owner.id}" }),
                ])
            });
        }
        if takes_obligations && rule["effect"] == "permit" && self.chance(20) {
            let mut obligation = self.pick(&[
                json!({ "type": "require_mfa" }),
                json!({ "type": "require_level", "attrs": { "min": 2 } }),
                json!({ "type": "watermark" }),
            ]);
            self.maybe(&mut obligation, "condition", 30, |it| it.condition(2));
            if obligation["type"] == "watermark" {
                self.maybe(
                    &mut obligation,
                    "computed",
                    self.cel_percent / 2,
                    |it| json!({ "value": it.expression() }),
                );
            }
            rule["obligations"] = json!([obligation]);
        }
        rule
    }

    fn audience(&mut self) -> Value {
        let mut audience = json!({});
        self.maybe(&mut audience, "subjects", 50, |it| {
            it.some(&["ana", "user:ben", "service:ana"], 1)
        });
        self.maybe(&mut audience, "roles", 50, |it| it.some(&ROLES, 1));
        self.maybe(&mut audience, "groups", 30, |it| it.some(&GROUPS, 1));
        audience
    }

    fn policy(&mut self, id: String, depth: u8, in_guard: bool, takes_obligations: bool) -> Value {
        let algorithm = self.pick(&[
            "deny-overrides",
            "permit-overrides",
            "first-applicable",
            "highest-priority",
        ]);
        let (mut policy, is_guard) = (
            json!({ "id": id, "algorithm": algorithm }),
            in_guard || depth == 0 && self.chance(12),
        );
        // An unknown deny ends an ordered policy early, and with it the gathering of obligations.
        let takes_obligations =
            takes_obligations && (self.is_open() || algorithm.ends_with("overrides"));
        if depth == 0 {
            policy["mode"] = json!(if is_guard { "guard" } else { "grant" });
            policy["overridable"] = json!(!is_guard && self.chance(35));
            self.maybe(&mut policy, "tenant", 20, |it| {
                json!(it.pick(&["acme", "acme", "zenith", "*"]))
            });
            self.maybe(&mut policy, "application", 8, |_| json!("wiki"));
        }
        self.maybe(&mut policy, "priority", 50, |it| {
            json!(it.pick(&[10, 50, 90]))
        });
        self.maybe(&mut policy, "status", 6, |_| json!("inactive"));
        self.maybe(&mut policy, "strict_types", 15, |it| json!(it.rng.bool()));
        self.maybe(
            &mut policy,
            "missing",
            if self.is_open() { 25 } else { 0 },
            |it| json!(it.pick(&["lenient", "strict"])),
        );
        self.maybe(
            &mut policy,
            "assign",
            if depth == 0 { 45 } else { 10 },
            Self::audience,
        );
        self.maybe(&mut policy, "targets", 10, |it| {
            it.pick(&[
                json!({ "actions": ["read", "share:*"] }),
                json!({ "resources": ["doc"], "roles": ["viewer"] }),
            ])
        });
        if self.chance(10) {
            policy["assign"]["except"] = self.audience();
        }
        self.maybe(&mut policy, "modifiers", 15, |it| {
            let all = [
                json!({ "time_window": it.window() }),
                json!({ "ip_allowlist": ["10.0.0.0/8"] }),
                json!({ "mfa_required": true, "approval_required": { "enabled": false } }),
            ];
            if it.style == Style::Plannable && !is_guard && it.chance(20) {
                return json!({ "ip_allowlist": { "attr": "resource.attrs.nets", "default": ["0.0.0.0/0"] } });
            }
            it.pick(if is_guard { &all[..1] } else { &all })
        });
        let count = self.rng.usize(1..=4);
        if depth < 2 && self.chance(20) {
            policy["policies"] = (0..count)
                .map(|n| self.policy(format!("{id}-{n}"), depth + 1, is_guard, takes_obligations))
                .collect();
        } else {
            policy["rules"] = (0..count)
                .map(|n| self.rule(format!("r{n}"), takes_obligations))
                .collect();
        }
        policy
    }

    pub fn directory(&mut self) -> Vec<Value> {
        let count = self.pick(&[1, 2, 3, 5, 12]);
        let defs = if self.cel_percent > 0 {
            self.defs()
        } else {
            json!({})
        };
        let mut documents: Vec<Value> = (0..count)
            .map(|n| self.policy(format!("p{n}"), 0, false, true))
            .collect();
        documents.push(json!({
            "roles": { "viewer": { "permissions": { "doc": ["read"] } }, "editor": { "inherits": ["viewer"] }, "admin": { "inherits": ["editor"] } },
            "groups": { "staff": { "roles": [self.pick(&ROLES)] }, "ops": { "groups": ["staff"] } },
            "vars": { "frozen": self.rng.bool() },
            "defs": defs,
        }));
        documents.push(json!({
            "tenants": {
                "acme": { "owner": "cy", "members": { "ana": { "roles": ["editor"], "attrs": { "seat": "paid" } } } },
                "zenith": { "members": ["ben"], "open_until_first_policy": self.rng.bool() },
            },
            "relationships": ["doc:1#owner@user:ana", "doc:2#viewer@team:a#member", "team:a#member@user:ben", "team:a#member@doc:2#viewer", "doc:3#viewer@user:*", "team:sales#member@user:ana", "team:1#member@user:ben"],
        }));
        if self.is_open() && self.chance(60) {
            documents.push(json!({
                "subjects": { "ana": { "groups": ["ops"], "attrs": { "dept": "sales", "level": 2 } } },
                "resources": { "doc:1": { "attrs": { "locked": true, "dept": "sales" }, "tags": { "env": "prod" } }, "doc:2": { "attrs": { "level": 3, "labels": ["red"] } } },
            }));
        }
        if self.chance(40) {
            let attrs = json!({ "dept": "string", "level": "number", "locked": "boolean", "labels": "list", "owner": "map", "created": "time", "nets": "list" });
            documents.push(json!({ "types": { "doc": { "attrs": attrs } } }));
        }
        documents
    }

    /// Each attribute has its usual kind, or is left out.
    fn attrs(&mut self) -> Value {
        let mut attrs = json!({});
        self.maybe(&mut attrs, "dept", 85, |it| {
            json!(it.pick(&[&DEPARTMENTS[..], &["sales"; 4], &["red"]].concat()))
        });
        self.maybe(&mut attrs, "level", 85, |it| {
            json!(it.pick(&[1.0, 2.0, 2.5, 3.0]))
        });
        self.maybe(&mut attrs, "locked", 85, |it| json!(it.rng.bool()));
        self.maybe(&mut attrs, "labels", 85, |it| it.some(&COLOURS, 0));
        self.maybe(
            &mut attrs,
            "owner",
            85,
            |it| json!({ "id": it.pick(&USERS) }),
        );
        self.maybe(&mut attrs, "created", 85, |it| json!(it.pick(&TIMES)));
        attrs
    }

    pub fn resource(&mut self, kind: &str) -> Value {
        let mut resource = json!({ "type": kind, "attrs": self.attrs() });
        self.maybe(&mut resource, "id", 95, |it| json!(it.pick(&IDS)));
        self.maybe(
            &mut resource,
            "tags",
            60,
            |it| json!({ "env": it.pick(&["prod", "Prod", "dev"]) }),
        );
        resource
    }

    pub fn request(&mut self) -> Value {
        let kind = self.pick(&["doc", "doc", "doc", "org:repo", "org:repo", "policy"]);
        let mut request = json!({
            "subject": { "id": self.pick(&USERS), "roles": self.some(&ROLES, 0), "groups": self.some(&GROUPS, 0), "attrs": self.attrs() },
            "action": self.pick(&ACTIONS),
            "resource": self.resource(kind),
            "context": { "now": self.pick(&TIMES), "mfa": self.chance(70), "auth_level": self.rng.u8(1..4), "ip": self.pick(&["10.1.2.3", "::ffff:10.9.9.9", "192.0.2.1"]) },
        });
        self.maybe(&mut request["subject"], "type", 8, |_| json!("service"));
        self.maybe(&mut request, "tenant", 50, |it| {
            json!(it.pick(&["acme", "zenith", "elsewhere"]))
        });
        self.maybe(&mut request, "application", 40, |_| json!("wiki"));
        self.maybe(&mut request, "relationships", 15, |_| {
            json!(["doc:x#owner@team:a#member", "team:a#member@user:cy"])
        });
        request
    }

    /// Drops one attribute, or gives it a kind that no rule expects of it.
    pub fn spoil(&mut self, request: &mut Value) {
        let in_attrs = ["dept", "level", "locked", "labels", "owner", "created"]
            .iter()
            .flat_map(|key| ["subject", "resource"].map(|side| format!("/{side}/attrs/{key}")));
        let places: Vec<String> = in_attrs
            .chain(["mfa", "ip", "auth_level"].map(|key| format!("/context/{key}")))
            .collect();
        let place = self.pick(&places);
        let wrong = [
            Value::Null,
            Value::Null,
            json!({ "a": 1 }),
            json!(9007199254740993_u64),
            if place.ends_with("dept") {
                json!(true)
            } else {
                json!("2")
            },
        ];
        let respelt = [json!(1), json!("True"), json!(0), json!("no")];
        let wrong = if place.ends_with("locked") {
            [&wrong[..], &respelt].concat()
        } else {
            wrong.to_vec()
        };
        let wrong = self.pick(if self.is_open() || !place.ends_with("labels") {
            &wrong
        } else {
            &wrong[..4]
        });
        // Many of CEL's functions take several kinds, so there a wrong kind may well be true or false.
        let wrong = if self.cel_percent > 0 && !self.is_open() {
            Value::Null
        } else {
            wrong
        };
        // Two attributes of the same wrong kind can be compared with each other again.
        let sides = [("subject", "resource"), ("resource", "subject")];
        let mut twins = sides
            .iter()
            .filter(|(own, _)| place.contains(own))
            .map(|(own, other)| place.replace(own, other));
        let is_alike =
            |twin: &Value| !wrong.is_null() && discriminant(twin) == discriminant(&wrong);
        if !self.is_open() && twins.any(|twin| request.pointer(&twin).is_some_and(is_alike)) {
            return;
        }
        if let Some(value) = request
            .pointer_mut(&place)
            .filter(|_| !(place.ends_with("auth_level") && wrong.is_number()))
        {
            *value = wrong;
        }
    }
}
