//! Which rules some request has made match.

use crate::engine::{Call, Query, Snapshot};
use crate::model::answer::Decision;
use crate::model::collections::HashSet;
use crate::model::policy::{Policy, RuleKey, RuleRef};
use crate::model::request::{InvalidRequest, Request};

/// Rules are known by their place in memory, which the snapshot keeps fixed.
pub struct Coverage<'s> {
    snapshot: &'s Snapshot,
    matched: HashSet<RuleKey>,
}

impl<'s> Coverage<'s> {
    pub fn new(snapshot: &'s Snapshot) -> Self {
        Self {
            snapshot,
            matched: HashSet::default(),
        }
    }

    /// A request that Check would refuse is denied as invalid.
    pub fn decide(&mut self, call: &Call<'s, '_>, request: &Request) -> Decision<'s> {
        let decided = call.check_by(request, |query| self.decide_query(call, query));
        decided.unwrap_or_else(|error| Decision::invalid(&error))
    }

    pub fn decide_query(
        &mut self,
        call: &Call<'s, '_>,
        query: &Query<'_>,
    ) -> Result<Decision<'s>, InvalidRequest> {
        call.decide_covering(query, |rule| self.matched.extend([rule]))
    }

    /// The active rules that something matched, and those that nothing did.
    pub fn split(&self) -> (Vec<RuleRef>, Vec<RuleRef>) {
        let (mut matched, mut unmatched) = (Vec::new(), Vec::new());
        for (file, top) in self.snapshot.policies() {
            top.walk_active(&mut |policy: &Policy| {
                for rule in &*policy.rules {
                    let list = if self.matched.contains(&policy.key_of(rule)) {
                        &mut matched
                    } else {
                        &mut unmatched
                    };
                    list.push(RuleRef {
                        file: file.source.name.clone(),
                        line: rule.at.line,
                        policy_id: policy.id.item.clone(),
                        rule_id: rule.id.clone(),
                    });
                }
            });
        }
        (matched, unmatched)
    }
}
