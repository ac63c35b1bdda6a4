//! Splitting a question by resource type.
//!
//! A request has one type, so the rules that name other types cannot matter to it. Each region is
//! searched with only its own rules and the wildcard ones, and so stays small.

use std::collections::{BTreeMap, BTreeSet};

use super::encode::Encoder;
use crate::analysis::logic::Lit;
use crate::engine::Snapshot;
use crate::engine::program::RuleId;
use crate::model::expr::Root;
use crate::model::policy::Glob;

/// About how many rules of its own a region has. Every region also has the wildcard rules, so if
/// there are more of those, their number is used in its place.
const RULES_PER_REGION: usize = 150;

/// One snapshot's rules, by the types that they name.
#[derive(Default)]
pub struct RulesByType<'s> {
    exact: BTreeMap<&'s str, Vec<RuleId>>,
    wildcard: Vec<RuleId>,
}

impl<'s> RulesByType<'s> {
    pub fn of(snapshot: &'s Snapshot) -> Self {
        let mut rules = Self::default();
        for (rule, id) in snapshot.program.rules.iter().zip(0..) {
            let mut has_wildcard = false;
            for glob in &snapshot.program.written(rule).types {
                match &glob.item {
                    Glob::Exact(name) => rules.exact.entry(name).or_default().push(id),
                    Glob::Any | Glob::Prefix(_) => has_wildcard = true,
                }
            }
            if has_wildcard {
                rules.wildcard.push(id);
            }
        }
        rules
    }

    /// Every rule that can matter in the region, sorted.
    pub fn rules_in(&self, region: &Region<'_>) -> Vec<RuleId> {
        let mut rules = self.wildcard.clone();
        if !region.is_complement {
            for name in &region.types {
                rules.extend(self.naming(name));
            }
        }
        rules.sort_unstable();
        rules.dedup();
        rules
    }

    /// The rules that name this type exactly.
    fn naming(&self, name: &str) -> &[RuleId] {
        self.exact.get(name).map_or(&[], Vec::as_slice)
    }
}

/// A set of resource types.
pub struct Region<'s> {
    /// Sorted.
    types: Vec<&'s str>,
    /// Whether the region is every type but those.
    is_complement: bool,
}

impl<'s> Region<'s> {
    pub fn of_type(name: &'s str) -> Self {
        Self {
            types: vec![name],
            is_complement: false,
        }
    }

    /// Regions that together hold every type, for one snapshot or for the two of a diff. The last
    /// one has the types that no rule names exactly.
    pub fn partition(sides: &[&RulesByType<'s>]) -> Vec<Self> {
        let types: BTreeSet<&str> = sides
            .iter()
            .flat_map(|side| side.exact.keys().copied())
            .collect();
        let capacity = sides
            .iter()
            .map(|side| side.wildcard.len())
            .fold(RULES_PER_REGION, usize::max);
        let mut regions: Vec<Self> = Vec::new();
        let mut rules_in_last = 0;
        for name in &types {
            match regions.last_mut() {
                Some(last) if rules_in_last < capacity => last.types.push(name),
                _ => {
                    regions.push(Self::of_type(name));
                    rules_in_last = 0;
                }
            }
            rules_in_last += sides
                .iter()
                .map(|side| side.naming(name).len())
                .max()
                .unwrap_or(0);
        }
        regions.push(Self {
            types: types.into_iter().collect(),
            is_complement: true,
        });
        regions
    }

    pub fn contains(&self, kind: &str) -> bool {
        self.types.binary_search(&kind).is_ok() != self.is_complement
    }

    /// `goal`, for only those requests whose type is in the region.
    pub fn restrict(&self, encoder: &Encoder<'_>, goal: Lit) -> Lit {
        let circuit = encoder.circuit;
        circuit.and(goal, || {
            let is_type = |name: &&str| encoder.is_named(Root::ResourceType, name);
            let is_listed = circuit.any(self.types.iter().map(is_type));
            is_listed.signed(!self.is_complement)
        })
    }
}
