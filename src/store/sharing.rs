//! Interning of rules: files that come from one template, as those of tenants do, hold their rules
//! in memory once.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, PoisonError};

use crate::model::collections::HashMap;
use crate::model::file::File;
use crate::model::policy::Rule;
use crate::model::source::Position;

/// The first list of rules that was met with each hash. The threads that parse share it.
#[derive(Default)]
pub struct SharedRules(Mutex<HashMap<u64, Arc<[Rule]>>>);

/// Where and how one part of a rule was written. Equality of rules ignores this, but a mistake
/// must be shown at the right position.
#[derive(PartialEq, Eq, Hash)]
struct Origin {
    at: Position,
    /// The part is an expression whose types are checked at load.
    is_cel: bool,
}

impl SharedRules {
    /// Points each of the file's policies at an earlier list of rules, if one is just like its own.
    pub fn share(&self, file: &mut File) {
        for policy in file.policies.iter_mut().filter_map(Arc::get_mut) {
            let own_origins = origins(&policy.rules);
            let earlier = self.first_with_hash(hash(&policy.rules, &own_origins), &policy.rules);
            if !Arc::ptr_eq(&earlier, &policy.rules)
                && earlier == policy.rules
                && origins(&earlier) == own_origins
            {
                policy.rules = earlier;
            }
        }
    }

    /// The first list with this hash, which is `rules` if there was none before.
    fn first_with_hash(&self, hash: u64, rules: &Arc<[Rule]>) -> Arc<[Rule]> {
        let mut by_hash = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        by_hash.entry(hash).or_insert_with(|| rules.clone()).clone()
    }
}

/// A hash of the rules' main parts. Lists with the same hash must still be compared.
fn hash(rules: &[Rule], origins: &[Origin]) -> u64 {
    let main_parts: Vec<_> = rules
        .iter()
        .map(|rule| (&rule.actions, &rule.types, &rule.roles, &rule.condition))
        .collect();
    foldhash::fast::FixedState::default().hash_one((origins, main_parts))
}

/// The origin of every pattern, name and expression in the rules.
fn origins(rules: &[Rule]) -> Vec<Origin> {
    let untyped = |at: Position| Origin { at, is_cel: false };
    let mut origins = Vec::new();
    for rule in rules {
        origins.extend(rule.actions.iter().map(|glob| untyped(glob.at)));
        origins.extend(rule.types.iter().map(|glob| untyped(glob.at)));
        if let Some(subject) = &rule.subject {
            origins.extend(subject.types.iter().map(|glob| untyped(glob.at)));
        }
        origins.extend(rule.roles.iter().map(|role| untyped(role.at)));
        if let Some(subject) = &rule.subject {
            origins.extend(subject.roles.iter().map(|role| untyped(role.at)));
            origins.extend(subject.groups.iter().map(|group| untyped(group.at)));
        }
        for expr in rule.exprs() {
            expr.walk(&mut |part| {
                origins.push(Origin {
                    at: part.at,
                    is_cel: part.is_cel,
                });
            });
        }
    }
    origins
}
