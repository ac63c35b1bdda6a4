//! The limits on a request, and the error for one that cannot be decided.

/// How many lists and maps may stand inside one another in a request, counting `attrs` or `context`
/// itself.
pub const MAX_VALUE_DEPTH: usize = 24;
/// The longest id, type, action, tenant or application. A batch repeats these in every answer and
/// log line.
pub const MAX_NAME_BYTES: usize = 4096;

/// Why a request was refused. The message names the field.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidRequest(pub(crate) String);

impl InvalidRequest {
    pub(crate) fn missing(field: &str) -> Self {
        Self(format!("{field} is required"))
    }

    /// For a `google.protobuf.Value` in which none of the alternatives is set.
    pub(crate) fn kindless(field: &str) -> Self {
        Self(format!(
            "{field} is a protobuf Value with no kind; \
             set one, such as `stringValue`, or leave the key out"
        ))
    }

    pub(crate) fn too_deep(field: &str) -> Self {
        Self(format!(
            "{field} nests deeper than the limit of {MAX_VALUE_DEPTH} levels"
        ))
    }
}
