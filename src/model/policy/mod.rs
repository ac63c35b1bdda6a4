//! Policies and their rules, as they were written.

mod combining;
mod glob;
mod obligation;
mod reach;
mod rules;

pub use self::combining::Precedence;
pub use self::glob::Glob;
pub use self::obligation::{Obligation, Requirement, RuleObligation};
pub use self::rules::{
    Algorithm, Assignment, Audience, DEFAULT_PRIORITY, DEFAULT_SUBJECT_TYPE, Effect, Entity, Few,
    Modifier, Policy, Rule, RuleKey, RuleRef, SubjectFilter, Targets, any_matches, split_entity,
};
