//! What is loaded, and how loading has gone.

use jiff::Timestamp;
use serde::Serialize;

use crate::model::source::Diagnostic;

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

/// Why a reload was rejected.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rejection {
    LoadError,
    InvariantBroken,
    InvariantUndecided,
    TestFailed,
}

impl Rejection {
    pub const ALL: [Self; 4] = [
        Self::LoadError,
        Self::InvariantBroken,
        Self::InvariantUndecided,
        Self::TestFailed,
    ];

    /// That of its diagnostics.
    pub fn code(self) -> &'static str {
        [
            "LOAD_ERROR",
            "INVARIANT_BROKEN",
            "INVARIANT_UNDECIDED",
            "TEST_FAILED",
        ][self as usize]
    }

    pub fn label(self) -> &'static str {
        [
            "load_error",
            "invariant_broken",
            "invariant_undecided",
            "test_failed",
        ][self as usize]
    }

    /// The first that one of the errors has the code of.
    pub fn of(errors: &[Diagnostic]) -> Self {
        let is_cause = |it: &Self| {
            errors
                .iter()
                .any(|error| error.code.as_deref() == Some(it.code()))
        };
        Self::ALL
            .into_iter()
            .find(is_cause)
            .unwrap_or(Self::LoadError)
    }
}
