//! Finding the candidates for a request. This runs once in every decision.

use smallvec::SmallVec;

use super::bucket::{Bucket, BucketKey, SecondaryIndex};
use super::globs::Globs;
use super::key::{Facet, Key, TenantKey};
use super::value_index::ReadAttribute;
use crate::engine::program::{Candidates, RuleId};
use crate::engine::query::Query;
use crate::engine::subject::ResolvedSubject;
use crate::model::collections::HashMap;
use crate::model::data::{Symbol, Symbols};

/// How many rules of large buckets an explanation shows, whoever they are meant for.
const MAX_NEAR_MISSES: usize = 100;

/// All the rules of a program, filed by what a request must have for them to matter.
#[derive(Default)]
pub struct Index {
    pub(super) types: Globs,
    pub(super) actions: Globs,
    pub(super) buckets: HashMap<BucketKey, Bucket>,
    /// The subject ids, resource ids and applications that occur in keys.
    pub(super) names: Symbols,
}

/// How widely to search.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Breadth {
    /// For a decision: as few rules as the index can manage.
    Exact,
    /// For a plan, which leaves the resource open: no rule is left out because of the resource's id
    /// or of any attribute.
    AnyResource,
    /// For a trace: also some rules that are meant for someone else, to show why they do not match.
    NearMisses,
}

impl Index {
    /// Fills `found` with the rules that can matter to the request, sorted and without repeats.
    #[inline]
    pub fn candidates<'a>(
        &'a self,
        query: &Query<'_>,
        resolved: &ResolvedSubject<'_>,
        read: ReadAttribute<'_, 'a>,
        breadth: Breadth,
        found: &mut Candidates,
    ) {
        let mut near_misses_left = match breadth {
            Breadth::NearMisses => MAX_NEAR_MISSES,
            Breadth::Exact | Breadth::AnyResource => 0,
        };
        // Apart from the visitor below, which is inlined once for each bucket and must stay small.
        let mut search_large_bucket =
            |bucket: &'a Bucket, secondary: &'a SecondaryIndex, found: &mut Candidates| {
                let read = match breadth {
                    Breadth::AnyResource => None,
                    Breadth::Exact | Breadth::NearMisses => Some(read),
                };
                self.search_by_keys(secondary, query, resolved, read, found);
                if breadth == Breadth::AnyResource {
                    found.extend_from_slice(&secondary.filed_by_resource_id);
                }
                let near_misses = bucket.rules.len().min(near_misses_left);
                found.extend_from_slice(&bucket.rules[..near_misses]);
                near_misses_left -= near_misses;
            };
        self.each_bucket(
            &query.resource.kind,
            query.action,
            #[inline(always)]
            |bucket| match &bucket.secondary {
                Some(secondary) => search_large_bucket(bucket, secondary, found),
                None => {
                    for &rule in &bucket.rules {
                        found.push(rule);
                    }
                }
            },
        );
        // Rules that all come from one list are in order already.
        if !found.is_sorted_by(|a, b| a < b) {
            found.sort_unstable();
            found.dedup();
        }
    }

    /// Every rule that is filed under a type and an action, whoever it is meant for. One that is in
    /// several of their buckets comes several times.
    pub fn filed_under(&self, kind: &str, action: &str) -> Vec<RuleId> {
        let mut rules = Vec::new();
        self.each_bucket(kind, action, |bucket| rules.extend(&bucket.rules));
        rules
    }

    /// Visits each bucket whose patterns match the type and the action.
    #[inline(always)]
    fn each_bucket<'a>(&'a self, kind: &str, action: &str, mut visit: impl FnMut(&'a Bucket)) {
        if self.types.has_prefixes() || self.actions.has_prefixes() {
            for bucket in self.buckets_with_prefixes(kind, action) {
                visit(bucket);
            }
            return;
        }
        let actions = self.actions.exact_and_any(action);
        for kind in self.types.exact_and_any(kind) {
            for action in actions {
                if let (Some(kind), Some(action)) = (kind, action)
                    && let Some(bucket) = self.buckets.get(&BucketKey::new(kind, action))
                {
                    visit(bucket);
                }
            }
        }
    }

    /// The general case of [`Self::each_bucket`], for a directory in which some rule has a prefix.
    #[inline(never)]
    fn buckets_with_prefixes(&self, kind: &str, action: &str) -> SmallVec<[&Bucket; 8]> {
        let actions = self.actions.matching(action);
        let mut buckets = SmallVec::new();
        for kind in self.types.matching(kind) {
            for &action in &actions {
                if let Some(bucket) = self.buckets.get(&BucketKey::new(kind, action)) {
                    buckets.push(bucket);
                }
            }
        }
        buckets
    }

    /// Looks up each key of the request: among the rules for all tenants, and then its own
    /// tenant's.
    ///
    /// INVARIANT: every [`Facet`] is looked up here. Rules under one that is not would be lost.
    #[inline(never)]
    fn search_by_keys<'a>(
        &self,
        secondary: &'a SecondaryIndex,
        query: &Query<'_>,
        resolved: &ResolvedSubject<'_>,
        read: Option<ReadAttribute<'_, 'a>>,
        found: &mut Candidates,
    ) {
        for tenant in [None].into_iter().chain(resolved.tenant.map(Some)) {
            let mut look_up = |facet: Facet, symbols: &[Symbol]| {
                if !secondary.uses(tenant, facet) {
                    return;
                }
                for &symbol in symbols {
                    let key = Key::new(facet, symbol);
                    secondary.search(TenantKey { tenant, key }, read, found);
                }
            };
            look_up(Facet::Anyone, &[Key::ANYONE.symbol]);
            look_up(Facet::Assignee, resolved.assignee.as_slice());
            look_up(Facet::Role, &resolved.roles);
            look_up(Facet::Group, &resolved.groups);

            // These are still text, and are turned into numbers only where that can find a rule.
            let names = [
                (Facet::SubjectId, query.subject.id.as_str()),
                (Facet::ResourceId, query.resource.id.as_str()),
                (Facet::Application, query.application),
            ];
            for (facet, name) in names {
                if secondary.uses(tenant, facet) {
                    look_up(facet, self.names.get(name).as_slice());
                }
            }
        }
    }
}
