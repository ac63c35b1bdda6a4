//! The field numbers that `decode` and `encode` use, with a module for each message.
//!
//! INVARIANT: they are those of `proto/sayso/v1/check.proto` and of Google's `struct.proto`. A
//! field that is added to a check or to its answer must be added here, and to `decode` or `encode`.
//!
//! The numbers of answers are `u8`, since the encoder writes every key as a single byte.

/// `CheckRequest`
pub mod check_request {
    pub const SUBJECT: u32 = 1;
    pub const ACTION: u32 = 2;
    pub const RESOURCE: u32 = 3;
    pub const CONTEXT: u32 = 4;
    pub const TENANT: u32 = 5;
    pub const APPLICATION: u32 = 6;
    pub const RELATIONSHIPS: u32 = 7;
    pub const REQUEST_ID: u32 = 8;
    pub const EXPLAIN: u32 = 9;
    pub const TOKEN: u32 = 10;
}

/// `Subject`
pub mod subject {
    pub const TYPE: u32 = 1;
    pub const ID: u32 = 2;
    pub const ROLES: u32 = 3;
    pub const GROUPS: u32 = 4;
    pub const ATTRS: u32 = 5;
    pub const MEMBERSHIP: u32 = 6;
}

/// `Resource`
pub mod resource {
    pub const TYPE: u32 = 1;
    pub const ID: u32 = 2;
    pub const ATTRS: u32 = 3;
    pub const TAGS: u32 = 4;
}

/// `BatchCheckRequest`
pub mod batch_request {
    pub const DEFAULTS: u32 = 1;
    pub const CHECKS: u32 = 2;
}

/// `CheckStreamRequest`
pub mod stream_request {
    pub const CHECK: u32 = 1;
}

/// `google.protobuf.Struct`
pub mod struct_value {
    pub const FIELDS: u32 = 1;
}

/// `google.protobuf.ListValue`
pub mod list_value {
    pub const VALUES: u32 = 1;
}

/// `google.protobuf.Value`
pub mod value {
    pub const NULL: u32 = 1;
    pub const NUMBER: u32 = 2;
    pub const STRING: u32 = 3;
    pub const BOOL: u32 = 4;
    pub const STRUCT: u32 = 5;
    pub const LIST: u32 = 6;
}

/// One entry of any `map<K, V>`.
pub mod map_entry {
    pub const KEY: u32 = 1;
    pub const VALUE: u32 = 2;
}

/// `CheckResponse`, less the repeated fields, which the encoder leaves to prost.
pub mod check_response {
    pub const ALLOWED: u8 = 1;
    pub const REASON: u8 = 2;
    pub const POLICY_ID: u8 = 3;
    pub const RULE_ID: u8 = 4;
    pub const VIA: u8 = 5;
    pub const CHALLENGE: u8 = 7;
    pub const REVISION: u8 = 9;
    pub const REQUEST_ID: u8 = 10;
    pub const MESSAGE: u8 = 12;
}

/// `Via`
pub mod via {
    pub const KIND: u8 = 1;
    pub const NAME: u8 = 2;
}

/// `BatchCheckResponse`. The `result` of a `CheckStreamResponse` has the number of `RESULTS`.
pub mod batch_response {
    pub const RESULTS: u8 = 1;
    pub const REVISION: u8 = 2;
}
