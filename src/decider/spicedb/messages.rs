//! The fields of SpiceDB's `authzed.api.v1.PermissionsService/CheckBulkPermissions` that sayso
//! uses.

use prost::Message;

pub const METHOD: &str = "/authzed.api.v1.PermissionsService/CheckBulkPermissions";
/// SpiceDB's own default for `--max-caveat-context-size`.
pub const MAX_CONTEXT_BYTES: usize = 4096;
pub const NO_PERMISSION: i32 = 1;
pub const HAS_PERMISSION: i32 = 2;

#[derive(Clone, Message)]
pub struct BulkRequest {
    #[prost(message, optional, tag = "1")]
    pub consistency: Option<Consistency>,
    #[prost(message, repeated, tag = "2")]
    pub items: Vec<Item>,
}

/// Exactly one of the two is set.
#[derive(Clone, Message)]
pub struct Consistency {
    #[prost(bool, tag = "1")]
    pub minimize_latency: bool,
    #[prost(bool, tag = "4")]
    pub fully_consistent: bool,
}

#[derive(Clone, Message)]
pub struct Item {
    #[prost(message, optional, tag = "1")]
    pub resource: Option<Object>,
    #[prost(string, tag = "2")]
    pub permission: String,
    #[prost(message, optional, tag = "3")]
    pub subject: Option<Subject>,
    #[prost(message, optional, tag = "4")]
    pub context: Option<prost_types::Struct>,
}

impl Item {
    pub fn has_large_context(&self) -> bool {
        self.context
            .as_ref()
            .is_some_and(|context| context.encoded_len() > MAX_CONTEXT_BYTES)
    }
}

#[derive(Clone, Message)]
pub struct Object {
    #[prost(string, tag = "1")]
    pub kind: String,
    #[prost(string, tag = "2")]
    pub id: String,
}

#[derive(Clone, Message)]
pub struct Subject {
    #[prost(message, optional, tag = "1")]
    pub object: Option<Object>,
}

#[derive(Message)]
pub struct BulkResponse {
    #[prost(message, repeated, tag = "2")]
    pub pairs: Vec<Pair>,
}

/// The question again, with either its result or its error.
#[derive(Message)]
pub struct Pair {
    #[prost(message, optional, tag = "1")]
    pub request: Option<Item>,
    #[prost(message, optional, tag = "2")]
    pub result: Option<CheckResult>,
    #[prost(message, optional, tag = "3")]
    pub error: Option<RpcStatus>,
}

#[derive(Message)]
pub struct CheckResult {
    #[prost(int32, tag = "1")]
    pub permissionship: i32,
    #[prost(message, optional, tag = "2")]
    pub caveat: Option<PartialCaveat>,
}

#[derive(Message)]
pub struct PartialCaveat {
    #[prost(string, repeated, tag = "1")]
    pub missing_context: Vec<String>,
}

/// `google.rpc.Status`
#[derive(Message)]
pub struct RpcStatus {
    #[prost(string, tag = "2")]
    pub message: String,
    #[prost(message, repeated, tag = "3")]
    pub details: Vec<prost_types::Any>,
}

/// `google.rpc.ErrorInfo`
#[derive(Message)]
pub struct ErrorInfo {
    #[prost(string, tag = "1")]
    pub reason: String,
    #[prost(btree_map = "string, string", tag = "3")]
    pub metadata: std::collections::BTreeMap<String, String>,
}
