//! An explanation: a tree of steps, written out flat so that no client meets a recursion limit.

use serde::Serialize;

use crate::model::value::Truth;

/// One thing that was evaluated, and what came of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Step {
    /// A step belongs to the nearest earlier one that is less deep.
    pub depth: u32,
    pub kind: StepKind,
    /// A policy's or rule's id, or a test as CEL.
    pub text: String,
    pub outcome: Outcome,
    /// The values that it read or computed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<Observation>,
    /// A remark, such as why it is unknown or was skipped.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub note: String,
}

/// What a step evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum StepKind {
    /// A policy, or a set of them.
    Policy,
    /// A rule of the policy above it.
    Rule,
    /// A condition, or a part of one.
    Test,
    /// A policy's modifier, such as `mfa_required`.
    Modifier,
    /// An obligation of a rule.
    Obligation,
    /// One relationship on the path by which a `rel` holds.
    Relationship,
}

/// What came of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    /// The test holds.
    True,
    /// The test does not hold.
    False,
    /// It could not be evaluated.
    Unknown,
    /// It permits the request.
    Permit,
    /// It denies the request.
    Deny,
    /// It neither permits nor denies.
    Nothing,
    /// It played no part, as when an earlier rule has decided.
    Skipped,
}

impl From<Truth> for Outcome {
    fn from(truth: Truth) -> Self {
        match truth {
            Truth::True => Self::True,
            Truth::False => Self::False,
            Truth::Unknown => Self::Unknown,
        }
    }
}

/// A value that a test saw.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Observation {
    /// The attribute, or the expression as CEL.
    pub path: String,
    /// JSON, cut short if it is long, or `absent`.
    pub value: String,
}
