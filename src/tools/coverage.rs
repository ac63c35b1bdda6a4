//! Deciding requests while noting which rules they make match.

use crate::engine::{Call, Query, Snapshot};
use crate::model::answer::Decision;
use crate::model::collections::HashSet;
use crate::model::policy::{Policy, RuleKey, RuleRef};
use crate::model::request::{InvalidRequest, Request};

/// The rules of one snapshot that have matched so far.
pub struct Coverage<'s> {
    snapshot: &'s Snapshot,
    /// A key is made of addresses, which stay fixed for as long as the snapshot is borrowed.
    matched: HashSet<RuleKey>,
}

/// The active rules, by whether some request made them match.
#[derive(Default)]
pub struct CoveredRules {
    pub matched: Vec<RuleRef>,
    pub unmatched: Vec<RuleRef>,
}

impl<'s> Coverage<'s> {
    pub fn new(snapshot: &'s Snapshot) -> Self {
        Self {
            snapshot,
            matched: HashSet::default(),
        }
    }

    /// Decides a request. One that Check would refuse is denied as invalid.
    pub fn decide(&mut self, call: &Call<'s, '_>, request: &Request) -> Decision<'s> {
        let decided = call.check_by(request, |query| self.decide_query(call, query));
        decided.unwrap_or_else(|error| Decision::invalid(&error))
    }

    /// Decides a request that has already been made into a query, as that of a route has.
    pub fn decide_query(
        &mut self,
        call: &Call<'s, '_>,
        query: &Query<'_>,
    ) -> Result<Decision<'s>, InvalidRequest> {
        call.decide_covering(query, |rule| {
            self.matched.insert(rule);
        })
    }

    pub fn rules(&self) -> CoveredRules {
        let mut rules = CoveredRules::default();
        for (file, top) in self.snapshot.policies() {
            top.walk_active(&mut |policy: &Policy| {
                for rule in policy.rules.iter() {
                    let named = RuleRef {
                        file: file.source.name.clone(),
                        line: rule.at.line,
                        policy_id: policy.id.item.clone(),
                        rule_id: rule.id.clone(),
                    };
                    if self.matched.contains(&policy.key_of(rule)) {
                        rules.matched.push(named);
                    } else {
                        rules.unmatched.push(named);
                    }
                }
            });
        }
        rules
    }
}
