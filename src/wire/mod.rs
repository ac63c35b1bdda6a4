//! The protobuf messages, and their conversion to and from the model.

mod answers;
mod decode;
#[cfg(test)]
mod decode_tests;
mod encode;
pub mod envoy;
mod requests;
mod values;

pub use self::answers::{
    answer_from_wire, check_response, diagnostic_from_wire, status_response, trial_from_wire,
};
pub use self::answers::{permission_from_wire, plan_from_wire, plan_response, try_response};
pub use self::decode::{count_fields, decode_batch, decode_check, decode_stream_item};
pub use self::encode::{Encoded, PREFIX_BYTES};
pub use self::values::{map_from_struct, struct_from_map};

/// The messages of `sayso.v1`, and its client in [`v1::decision_service_client`].
///
/// Messages gain fields over time, so end a struct literal with `..Default::default()`.
#[allow(missing_docs, clippy::doc_markdown, clippy::large_enum_variant)]
pub mod v1 {
    tonic::include_proto!("sayso.v1");
}

pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
pub const SERVICE: &str = "sayso.v1.DecisionService";
