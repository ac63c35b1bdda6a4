//! The rules for one type and one action, and the secondary index that a large bucket has.

use smallvec::SmallVec;

use super::globs::GlobId;
use super::key::{Facet, FacetSet, Key, TenantKey};
use super::value_index::{ReadAttribute, ValueIndex};
use crate::engine::program::{Candidates, RuleId};
use crate::model::collections::HashMap;
use crate::model::data::Symbol;

/// Rule numbers, in ascending order.
pub type RuleList = SmallVec<[RuleId; 4]>;

/// Which bucket: a pattern of types and a pattern of actions, as one word that is quick to hash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BucketKey(u64);

impl BucketKey {
    #[inline]
    pub fn new(kind: GlobId, action: GlobId) -> Self {
        Self(u64::from(kind) << 32 | u64::from(action))
    }
}

/// The rules that are filed under one pattern of types and one pattern of actions.
#[derive(Default)]
pub struct Bucket {
    /// All of them, whether or not there is a secondary index.
    pub rules: RuleList,
    /// `None` where the rules are so few that they are all tried.
    pub secondary: Option<Box<SecondaryIndex>>,
}

/// The rules of a large bucket, by the keys that they require.
#[derive(Default)]
pub struct SecondaryIndex {
    /// Every rule of the bucket, once under each of its keys.
    pub by_key: HashMap<TenantKey, RuleList>,
    /// The rules of `by_key` again, for those keys that still have many.
    pub by_value: HashMap<TenantKey, ValueIndex>,
    /// The facets that occur in `by_key`: first without a tenant, then with one. A lookup skips the
    /// others without hashing anything.
    facets: [FacetSet; 2],
    /// The rules that are filed under a resource's id. A plan has no id to look them up by.
    pub filed_by_resource_id: Vec<RuleId>,
}

impl SecondaryIndex {
    pub fn insert(&mut self, tenant: Option<Symbol>, key: Key, rule: RuleId) {
        self.facets[usize::from(tenant.is_some())].insert(key.facet);
        let rules = self.by_key.entry(TenantKey { tenant, key }).or_default();
        rules.push(rule);
    }

    /// Whether a key of this facet is worth looking up.
    #[inline(always)]
    pub fn uses(&self, tenant: Option<Symbol>, facet: Facet) -> bool {
        self.facets[usize::from(tenant.is_some())].contains(facet)
    }

    /// Adds the rules that are filed under `key` to `found`. Given `read`, a value index may leave
    /// out those that the request's attributes make false.
    #[inline(always)]
    pub fn search<'a>(
        &'a self,
        key: TenantKey,
        read: Option<ReadAttribute<'_, 'a>>,
        found: &mut Candidates,
    ) {
        if let Some(read) = read
            && let Some(value_index) = self.by_value.get(&key)
        {
            value_index.search(read, found);
        } else if let Some(rules) = self.by_key.get(&key) {
            found.extend_from_slice(rules);
        }
    }
}
