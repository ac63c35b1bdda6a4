//! From a request's type, action and subject straight to the few rules that can matter.
//!
//! The index may offer a rule that does not match. It never leaves out one that matches or is unknown, nor a
//! guard's permit that covers the request.

pub(super) mod filing;
mod globs;
mod value_index;

use smallvec::SmallVec;

use self::globs::Globs;
use self::value_index::{FEW_RULES, Read, ValueIndex};
use super::data_index::ResolvedSubject;
use super::program::{Candidates, Program, RuleId};
use super::query::Query;
use crate::model::collections::HashMap;
use crate::model::data::{Symbol, Symbols};
use crate::model::memory::MemoryBudget;
use crate::model::policy::Glob;

type Rules = SmallVec<[RuleId; 4]>;

/// How many rules that are meant for others an explanation shows as near misses.
const MAX_NEAR_MISSES: usize = 100;

/// What a request must bring for a rule to matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Facet {
    Anyone,
    Assignee,
    Role,
    Group,
    SubjectId,
    ResourceId,
    Application,
}

pub type Key = (Facet, Symbol);

/// The rules for one type and one action.
#[derive(Default)]
struct Bucket {
    rules: Rules,
    crowd: Option<Box<SecondaryIndex>>,
}

#[derive(Default)]
struct SecondaryIndex {
    by_key: HashMap<(Option<Symbol>, Key), Rules>,
    /// For the keys that still have many rules.
    by_value: HashMap<(Option<Symbol>, Key), ValueIndex>,
    /// One bit for each facet that occurs without a tenant, and the same for those with one.
    facets: [u8; 2],
    by_any_resource: Vec<RuleId>,
}

#[derive(Default)]
pub struct Index {
    types: Globs,
    actions: Globs,
    buckets: HashMap<u64, Bucket>,
    /// Subject ids, resource ids and applications.
    pub names: Symbols,
}

/// A bucket's key, which as one word is quicker to hash.
#[inline]
fn pair(kind: u32, action: u32) -> u64 {
    u64::from(kind) << 32 | u64::from(action)
}

/// Which rules to offer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Breadth {
    Exact,
    /// Also those that name a resource or test an attribute, whichever it is.
    AnyResource,
    /// Also some that are meant for someone else.
    NearMisses,
}

/// How one rule is filed.
pub struct Entry<'a> {
    pub types: &'a [&'a Glob],
    pub actions: &'a [&'a Glob],
    pub tenant: Option<Symbol>,
    /// The rule matters only to a request that brings one of these.
    pub keys: &'a [Key],
}

/// Once its room has run out, it leaves rules out.
pub struct IndexBuilder<'a> {
    room: &'a MemoryBudget<'a>,
    pub index: Index,
    /// By rule: its tenant, and where its keys end in `keys`.
    filed: Vec<(Option<Symbol>, usize)>,
    keys: Vec<Key>,
}

impl<'a> IndexBuilder<'a> {
    pub fn new(room: &'a MemoryBudget<'a>) -> Self {
        Self {
            room,
            index: Index::default(),
            filed: Vec::new(),
            keys: Vec::new(),
        }
    }

    /// Rules are added in the order of their numbers.
    pub fn add(&mut self, entry: &Entry<'_>) {
        let rule = self.filed.len() as RuleId;
        if !self.room.reserve(&mut self.keys, entry.keys.len()) {
            return;
        }
        self.keys.extend(entry.keys);
        self.filed.push((entry.tenant, self.keys.len()));
        let Index {
            types,
            actions,
            buckets,
            ..
        } = &mut self.index;
        for kind in entry.types.iter().map(|glob| types.intern(glob)) {
            for action in entry.actions {
                if !self.room.reserve_entry(buckets) {
                    return;
                }
                let rules = &mut buckets
                    .entry(pair(kind, actions.intern(action)))
                    .or_default()
                    .rules;
                rules.extend((rules.last() != Some(&rule)).then_some(rule));
            }
        }
    }

    pub fn finish(mut self, program: &Program) -> Index {
        if self.room.has_run_out() {
            return self.index;
        }
        let mut entries_left = (1 << 16) + 64 * program.rules.len();
        let skippable = |id| Some(program.rule(id)).filter(|rule| !program.is_guards_permit(rule));
        for bucket in self
            .index
            .buckets
            .values_mut()
            .filter(|bucket| bucket.rules.len() > FEW_RULES)
        {
            let crowd = bucket.crowd.insert(Box::default());
            for &rule in &bucket.rules {
                let start = (rule as usize)
                    .checked_sub(1)
                    .map_or(0, |before| self.filed[before].1);
                let (tenant, end) = self.filed[rule as usize];
                let keys = &self.keys[start..end];
                for key in keys {
                    if !self.room.reserve_entry(&crowd.by_key) {
                        return Index::default();
                    }
                    crowd.facets[usize::from(tenant.is_some())] |= 1 << key.0 as u8;
                    crowd.by_key.entry((tenant, *key)).or_default().push(rule);
                }
                crowd.by_any_resource.extend(
                    keys.iter()
                        .any(|key| key.0 == Facet::ResourceId)
                        .then_some(rule),
                );
            }
            for (key, rules) in crowd
                .by_key
                .iter()
                .filter(|(_, rules)| rules.len() > FEW_RULES)
            {
                if !self.room.reserve_entry(&crowd.by_value) {
                    return Index::default();
                }
                let index = ValueIndex::of(rules, skippable, &mut entries_left, self.room);
                crowd.by_value.extend(index.map(|index| (*key, index)));
            }
        }
        self.index
    }
}

impl Index {
    /// Fills `found`, sorted and without repeats.
    #[inline]
    pub fn candidates<'a>(
        &'a self,
        query: &Query<'_>,
        resolved: &ResolvedSubject<'_>,
        read: Read<'_, 'a>,
        breadth: Breadth,
        found: &mut Candidates,
    ) {
        let mut near_misses = if breadth == Breadth::NearMisses {
            MAX_NEAR_MISSES
        } else {
            0
        };
        let mut among_many =
            |bucket: &'a Bucket, crowd: &'a SecondaryIndex, found: &mut Candidates| {
                self.search(
                    crowd,
                    query,
                    resolved,
                    (breadth != Breadth::AnyResource).then_some(read),
                    found,
                );
                if breadth == Breadth::AnyResource {
                    found.extend_from_slice(&crowd.by_any_resource);
                }
                let shown = bucket.rules.len().min(near_misses);
                found.extend_from_slice(&bucket.rules[..shown]);
                near_misses -= shown;
            };
        self.each_bucket(
            &query.resource.kind,
            query.action,
            #[inline(always)]
            |bucket| match &bucket.crowd {
                None => bucket.rules.iter().for_each(|rule| found.push(*rule)),
                Some(crowd) => among_many(bucket, crowd, found),
            },
        );
        if !found.is_sorted_by(|a, b| a < b) {
            found.sort_unstable();
            found.dedup();
        }
    }

    /// Every rule for a type and an action, whoever it is meant for.
    pub fn filed_under(&self, kind: &str, action: &str) -> Vec<RuleId> {
        let mut rules = Vec::new();
        self.each_bucket(kind, action, |bucket| rules.extend(&bucket.rules));
        rules
    }

    #[inline(always)]
    fn each_bucket<'a>(&'a self, kind: &str, action: &str, mut visit: impl FnMut(&'a Bucket)) {
        if self.types.has_prefixes() || self.actions.has_prefixes() {
            return self.by_prefixes(kind, action).into_iter().for_each(visit);
        }
        let actions = self.actions.plain(action);
        for kind in self.types.plain(kind) {
            for action in actions {
                if let Some(bucket) = kind
                    .zip(action)
                    .and_then(|(kind, action)| self.buckets.get(&pair(kind, action)))
                {
                    visit(bucket);
                }
            }
        }
    }

    #[inline(never)]
    fn by_prefixes(&self, kind: &str, action: &str) -> SmallVec<[&Bucket; 8]> {
        let actions = self.actions.covering(action);
        let pairs = self
            .types
            .covering(kind)
            .into_iter()
            .flat_map(|kind| actions.iter().map(move |it| pair(kind, *it)));
        pairs.filter_map(|pair| self.buckets.get(&pair)).collect()
    }

    #[inline(never)]
    fn search<'a>(
        &self,
        crowd: &'a SecondaryIndex,
        query: &Query<'_>,
        resolved: &ResolvedSubject<'_>,
        read: Option<Read<'_, 'a>>,
        found: &mut Candidates,
    ) {
        for tenant in [None].into_iter().chain(resolved.tenant.map(Some)) {
            let occurs =
                |facet: Facet| crowd.facets[usize::from(tenant.is_some())] & 1 << facet as u8 != 0;
            let mut take = |facet: Facet, symbols: &[Symbol]| {
                for key in symbols
                    .iter()
                    .filter(|_| occurs(facet))
                    .map(|symbol| (tenant, (facet, *symbol)))
                {
                    match read.zip(crowd.by_value.get(&key)) {
                        Some((read, index)) => index.search(read, found),
                        None => found
                            .extend_from_slice(crowd.by_key.get(&key).map_or(&[], Rules::as_slice)),
                    }
                }
            };
            take(Facet::Anyone, &[0]);
            take(Facet::Assignee, resolved.assignee.as_slice());
            take(Facet::Role, &resolved.roles);
            take(Facet::Group, &resolved.groups);
            let named = [
                (Facet::SubjectId, query.subject.id.as_str()),
                (Facet::ResourceId, query.resource.id.as_str()),
                (Facet::Application, query.application),
            ];
            for (facet, name) in named.into_iter().filter(|(facet, _)| occurs(*facet)) {
                take(facet, self.names.get(name).as_slice());
            }
        }
    }
}
