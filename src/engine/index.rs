//! From a request's type, action and asker straight to the few rules that can matter.
//!
//! The index may offer a rule that does not match. It never leaves out one that matches or is unknown, nor a
//! guard's permit that covers the request.

use smallvec::SmallVec;

use super::evaluate::Facts;
use super::program::RuleId;
use crate::model::{Glob, HashMap, Symbol, Symbols, Text};

pub type Candidates = SmallVec<[RuleId; 16]>;
type Rules = SmallVec<[RuleId; 4]>;

/// A bucket this small is cheaper to try than to look into.
const SMALL_BUCKET: usize = 4;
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

/// Numbers the actions, or the types, that rules name. 0 is `*`.
#[derive(Default)]
struct Globs {
    has_any: bool,
    exact: HashMap<Text, u32>,
    prefixes: HashMap<Text, u32>,
    longest_prefix: usize,
}

impl Globs {
    fn intern(&mut self, glob: &Glob) -> u32 {
        let next = (self.exact.len() + self.prefixes.len() + 1) as u32;
        match glob {
            Glob::Any => {
                self.has_any = true;
                0
            }
            Glob::Exact(name) => *self.exact.entry(name.clone()).or_insert(next),
            Glob::Prefix(prefix) => {
                self.longest_prefix = self.longest_prefix.max(prefix.len());
                *self.prefixes.entry(prefix.clone()).or_insert(next)
            }
        }
    }

    #[inline]
    fn each_matching(&self, name: &str, mut visit: impl FnMut(u32)) {
        if let Some(number) = self.exact.get(name) {
            visit(*number);
        }
        if self.has_any {
            visit(0);
        }
        for (at, byte) in name.bytes().take(self.longest_prefix).enumerate() {
            if matches!(byte, b':' | b'.')
                && let Some(number) = self.prefixes.get(&name[..=at])
            {
                visit(*number);
            }
        }
    }
}

/// The rules for one type and one action.
#[derive(Default)]
struct Bucket {
    rules: Rules,
    crowd: Option<Box<Crowd>>,
}

#[derive(Default)]
struct Crowd {
    by_key: HashMap<(Option<Symbol>, Key), Rules>,
    /// One bit for each facet that occurs without a tenant, and the same for those with one.
    facets: [u8; 2],
    by_any_resource: Vec<RuleId>,
}

#[derive(Default)]
pub struct Index {
    types: Globs,
    actions: Globs,
    buckets: HashMap<(u32, u32), Bucket>,
    /// Subject ids, resource ids and applications.
    pub names: Symbols,
}

/// Which rules to offer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Breadth {
    Exact,
    /// Also those that name a resource, whichever it is.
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

#[derive(Default)]
pub struct IndexBuilder {
    pub index: Index,
    /// By rule: its tenant, and where its keys end in `keys`.
    filed: Vec<(Option<Symbol>, usize)>,
    keys: Vec<Key>,
}

impl IndexBuilder {
    /// Rules are added in the order of their numbers.
    pub fn add(&mut self, entry: &Entry<'_>) {
        let rule = self.filed.len() as RuleId;
        self.keys.extend(entry.keys);
        self.filed.push((entry.tenant, self.keys.len()));
        let Index { types, actions, buckets, .. } = &mut self.index;
        for kind in entry.types.iter().map(|glob| types.intern(glob)) {
            for action in entry.actions {
                let rules = &mut buckets.entry((kind, actions.intern(action))).or_default().rules;
                rules.extend((rules.last() != Some(&rule)).then_some(rule));
            }
        }
    }

    pub fn finish(mut self) -> Index {
        for bucket in self.index.buckets.values_mut().filter(|bucket| bucket.rules.len() > SMALL_BUCKET) {
            let crowd = bucket.crowd.insert(Box::default());
            for &rule in &bucket.rules {
                let start = (rule as usize).checked_sub(1).map_or(0, |before| self.filed[before].1);
                let (tenant, end) = self.filed[rule as usize];
                let keys = &self.keys[start..end];
                for key in keys {
                    crowd.facets[usize::from(tenant.is_some())] |= 1 << key.0 as u8;
                    crowd.by_key.entry((tenant, *key)).or_default().push(rule);
                }
                crowd.by_any_resource.extend(keys.iter().any(|key| key.0 == Facet::ResourceId).then_some(rule));
            }
        }
        self.index
    }
}

impl Index {
    /// Fills `found`, sorted and without repeats.
    #[inline]
    pub fn candidates(&self, facts: &Facts<'_>, breadth: Breadth, found: &mut Candidates) {
        let mut actions = SmallVec::<[u32; 4]>::new();
        self.actions.each_matching(facts.query.action, |action| actions.push(action));
        let mut near_misses = if breadth == Breadth::NearMisses { MAX_NEAR_MISSES } else { 0 };
        self.types.each_matching(&facts.query.resource.kind, |kind| {
            for bucket in actions.iter().filter_map(|action| self.buckets.get(&(kind, *action))) {
                let Some(crowd) = &bucket.crowd else {
                    bucket.rules.iter().for_each(|rule| found.push(*rule));
                    continue;
                };
                self.search(crowd, facts, found);
                if breadth == Breadth::AnyResource {
                    found.extend_from_slice(&crowd.by_any_resource);
                }
                let shown = bucket.rules.len().min(near_misses);
                found.extend_from_slice(&bucket.rules[..shown]);
                near_misses -= shown;
            }
        });
        if !found.is_sorted_by(|a, b| a < b) {
            found.sort_unstable();
            found.dedup();
        }
    }

    /// Every rule for a type and an action, whoever it is meant for.
    pub fn filed_under(&self, kind: &str, action: &str) -> Vec<RuleId> {
        let mut rules = Vec::new();
        self.types.each_matching(kind, |kind| {
            self.actions.each_matching(action, |action| {
                rules.extend(self.buckets.get(&(kind, action)).into_iter().flat_map(|bucket| &bucket.rules))
            });
        });
        rules
    }

    fn search(&self, crowd: &Crowd, facts: &Facts<'_>, found: &mut Candidates) {
        let (asker, query) = (facts.asker, facts.query);
        for tenant in [None].into_iter().chain(asker.tenant.map(Some)) {
            let occurs = |facet: Facet| crowd.facets[usize::from(tenant.is_some())] & 1 << facet as u8 != 0;
            let mut take = |facet: Facet, symbols: &[Symbol]| {
                if occurs(facet) {
                    let lists = symbols.iter().filter_map(|symbol| crowd.by_key.get(&(tenant, (facet, *symbol))));
                    lists.for_each(|rules| found.extend_from_slice(rules));
                }
            };
            take(Facet::Anyone, &[0]);
            take(Facet::Assignee, asker.assignee.as_slice());
            take(Facet::Role, &asker.roles);
            take(Facet::Group, &asker.groups);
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
