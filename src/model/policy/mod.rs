//! Policies and their rules, as they were written.
//!
//! - `rules.rs`: a [`Policy`] and a [`Rule`].
//! - `assignment.rs`: whom a policy is assigned to.
//! - `glob.rs`: the patterns that select actions and types.
//! - `obligation.rs`: what a rule asks for besides its effect.
//! - `entity.rs`: how a subject or a resource is named.
//! - `combining.rs`: how the results of rules and policies combine.
//! - `reach.rs`: whom and what a policy is for, as far as that can be told without a request.

mod assignment;
mod combining;
mod entity;
mod glob;
mod obligation;
mod reach;
mod rules;

pub use self::assignment::{Assignment, Audience};
pub use self::combining::Precedence;
pub use self::entity::{DEFAULT_SUBJECT_TYPE, Entity, split_entity};
pub use self::glob::Glob;
pub use self::obligation::{Obligation, Requirement, RuleObligation};
pub use self::rules::{
    Algorithm, DEFAULT_PRIORITY, Effect, Few, Modifier, Policy, Rule, RuleKey, RuleRef,
    SubjectFilter, Targets, any_matches,
};
