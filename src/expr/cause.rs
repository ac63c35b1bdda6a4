//! Why an expression is unknown, as a value that can be told apart and worded for its reader.
//!
//! A [`Fault`](super::Fault) is what a function's body returns: small, and naming an argument only
//! by its number. If a tracer wants to know more, the evaluator turns it into a [`Cause`], which
//! names the attribute. It becomes a sentence last of all, in [`Cause::message`], because the cure
//! depends on where the expression stands.

use crate::model::answer::EvaluationError;

/// One reason why an expression is unknown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A value that the expression needs is not there.
    Absent {
        name: String,
        /// It comes from a token, so that the caller cannot send it.
        is_claim: bool,
    },
    /// A def that was unknown is used again. Its first use has said why.
    UnknownDef { name: String },
    /// The decision has used up its steps or its memory.
    OverBudget,
    /// Anything else, most often a value of the wrong kind.
    Other {
        /// The attribute at fault, or empty where there is none.
        attribute: String,
        /// What is wrong, such as "context.n is a string".
        problem: String,
        cure: Cure,
    },
}

/// What would put a [`Cause::Other`] right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cure {
    /// The problem speaks for itself.
    None,
    /// The caller should send this instead, such as "a number".
    Send(&'static str),
    /// The author of the files should do this.
    Edit(String),
}

/// Where an expression stands, which decides the cures that are open to its author and its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    /// In a rule, which can give an attribute a default.
    Rule,
    /// In a policy's modifier, which has no way to give a default.
    Modifier,
    /// In a condition of an OpenFGA model, which has none either.
    ModelCondition,
    /// In an issuer or a route. It reads a token or a proxy's request, so there is no caller who
    /// could be asked to send something else.
    Mapping,
}

impl Cause {
    /// A problem that no attribute is to blame for.
    pub fn general(problem: String, cure: Cure) -> Self {
        Self::Other {
            attribute: String::new(),
            problem,
            cure,
        }
    }

    /// The attribute at fault, or empty where there is none.
    pub fn attribute(&self) -> &str {
        match self {
            Self::Absent { name, .. } | Self::UnknownDef { name } => name,
            Self::Other { attribute, .. } => attribute,
            Self::OverBudget => "",
        }
    }

    /// What is wrong, and after a semicolon what to do about it.
    pub fn message(&self, site: Site) -> String {
        match self {
            Self::Absent { name, is_claim } => {
                let supply = if *is_claim {
                    "have the issuer add it"
                } else {
                    "send it"
                };
                let otherwise = match site {
                    Site::Rule => ", or give it a default in the rule",
                    Site::Modifier => ", for a modifier needs it",
                    Site::ModelCondition | Site::Mapping => "",
                };
                format!("{name} is absent; {supply}{otherwise}")
            }
            Self::UnknownDef { name } => format!("{name} is unknown"),
            Self::OverBudget => {
                let problem =
                    "the decision passed its budget of 10 million steps or 32 MiB of values";
                with_cure(problem, &Cure::Send("less, or simplify the rule"), site)
            }
            Self::Other { problem, cure, .. } => with_cure(problem, cure, site),
        }
    }

    /// As an answer reports it. The caller fills in the policy and the rule, if there are any.
    pub fn to_error(&self, site: Site) -> EvaluationError {
        EvaluationError {
            attribute: self.attribute().to_owned(),
            message: self.message(site),
            ..EvaluationError::default()
        }
    }

    /// Fixes the wording for `site`, for a cause that is reported as part of another expression.
    pub fn worded_for(&self, site: Site) -> Self {
        Self::Other {
            attribute: self.attribute().to_owned(),
            problem: self.message(site),
            cure: Cure::None,
        }
    }
}

fn with_cure(problem: &str, cure: &Cure, site: Site) -> String {
    match cure {
        Cure::Send(what) if site != Site::Mapping => format!("{problem}; send {what}"),
        Cure::Edit(how) => format!("{problem}; {how}"),
        Cure::Send(_) | Cure::None => problem.to_owned(),
    }
}
