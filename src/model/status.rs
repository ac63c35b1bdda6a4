//! What is loaded, and how loading has gone.

use jiff::Timestamp;
use serde::Serialize;

use super::Diagnostic;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counts {
    pub files: usize,
    pub policies: usize,
    pub rules: usize,
    pub relationships: usize,
}

/// How loading has gone.
#[derive(Clone)]
pub struct History {
    pub loaded_at: Timestamp,
    /// Set while the directory differs from what is loaded and has errors.
    pub rejection: Option<(Timestamp, Vec<Diagnostic>)>,
}
