//! An explanation: a tree of steps, written out flat so that no client meets a recursion limit.

use serde::Serialize;

use crate::model::value::Truth;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Step {
    /// A step belongs to the nearest earlier one that is less deep.
    pub depth: u32,
    pub kind: StepKind,
    /// A policy's or rule's id, or a test as CEL.
    pub text: String,
    pub outcome: Outcome,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub values: Vec<Observation>,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub note: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum StepKind {
    Policy,
    Rule,
    Test,
    Modifier,
    Obligation,
    Relationship,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    True,
    False,
    Unknown,
    Permit,
    Deny,
    Nothing,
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
    pub path: String,
    /// JSON, cut short if it is long, or `absent`.
    pub value: String,
}
