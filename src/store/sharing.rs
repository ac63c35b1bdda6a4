//! Files that come from one template, as those of tenants do, hold their rules once.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, PoisonError};

use crate::model::collections::HashMap;
use crate::model::file::File;
use crate::model::policy::Rule;
use crate::model::source::Position;

/// By a hash of the rules and their places.
#[derive(Default)]
pub struct SharedRules(Mutex<HashMap<u64, Arc<[Rule]>>>);

/// Places play no part in equality, but a mistake must be shown in the right one.
fn places(rules: &[Rule]) -> Vec<(Position, bool)> {
    let mut places = Vec::new();
    for rule in rules {
        let subject = rule.subject.iter();
        let globs = rule
            .actions
            .iter()
            .chain(&rule.types)
            .chain(subject.clone().flat_map(|it| &it.types));
        let names = rule
            .roles
            .iter()
            .chain(subject.flat_map(|it| it.roles.iter().chain(&it.groups)));
        places.extend(
            globs
                .map(|it| it.at)
                .chain(names.map(|it| it.at))
                .map(|at| (at, false)),
        );
        rule.exprs()
            .for_each(|expr| expr.walk(&mut |part| places.push((part.at, part.is_typed))));
    }
    places
}

impl SharedRules {
    pub fn share(&self, file: &mut File) {
        for policy in file.policies.iter_mut().filter_map(Arc::get_mut) {
            let own = places(&policy.rules);
            let names: Vec<_> = policy
                .rules
                .iter()
                .map(|it| (&it.actions, &it.types, &it.roles, &it.condition))
                .collect();
            let hash = foldhash::fast::FixedState::default().hash_one((&own, names));
            let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let earlier = all
                .entry(hash)
                .or_insert_with(|| policy.rules.clone())
                .clone();
            drop(all);
            if !Arc::ptr_eq(&earlier, &policy.rules)
                && earlier == policy.rules
                && places(&earlier) == own
            {
                policy.rules = earlier;
            }
        }
    }
}
