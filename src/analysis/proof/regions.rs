//! Splitting a question by resource type. Each part needs only the rules that name its types, and so stays small.

use std::collections::{BTreeMap, BTreeSet};

use super::encode::Encoder;
use crate::analysis::logic::{Circuit, Lit};
use crate::engine::Snapshot;
use crate::engine::program::RuleId;
use crate::model::expr::Root;
use crate::model::policy::Glob;

/// About how many rules a region has, unless wildcards are more.
const RULES_IN_A_REGION: usize = 150;

/// One snapshot's rules, by the types that they name.
#[derive(Default)]
pub struct ByType<'s> {
    exact: BTreeMap<&'s str, Vec<RuleId>>,
    wild: Vec<RuleId>,
}

impl<'s> ByType<'s> {
    pub fn of(snapshot: &'s Snapshot) -> Self {
        let mut rules = Self::default();
        for (rule, id) in snapshot.program.rules.iter().zip(0..) {
            let types = &snapshot.program.written(rule).types;
            for glob in types {
                if let Glob::Exact(name) = &glob.item {
                    rules.exact.entry(name).or_default().push(id);
                }
            }
            rules.wild.extend(
                types
                    .iter()
                    .any(|glob| !matches!(glob.item, Glob::Exact(_)))
                    .then_some(id),
            );
        }
        rules
    }

    /// Sorted. They are all that can matter in the region.
    pub fn rules_in(&self, region: &Region<'_>) -> Vec<RuleId> {
        let own = region
            .types
            .iter()
            .filter(|_| !region.is_the_rest)
            .filter_map(|name| self.exact.get(name))
            .flatten();
        let mut rules: Vec<RuleId> = own.chain(&self.wild).copied().collect();
        rules.sort_unstable();
        rules.dedup();
        rules
    }
}

pub struct Region<'s> {
    pub types: Vec<&'s str>,
    /// It is every type but those.
    pub is_the_rest: bool,
}

impl<'s> Region<'s> {
    pub fn of_type(name: &'s str) -> Self {
        Self {
            types: vec![name],
            is_the_rest: false,
        }
    }

    /// Together they hold every type.
    pub fn all(sides: &[&ByType<'s>]) -> Vec<Self> {
        let types: BTreeSet<&str> = sides
            .iter()
            .flat_map(|side| side.exact.keys().copied())
            .collect();
        let room = sides
            .iter()
            .map(|side| side.wild.len())
            .fold(RULES_IN_A_REGION, usize::max);
        let (mut regions, mut count) = (Vec::<Self>::new(), room);
        for name in &types {
            match regions.last_mut().filter(|_| count < room) {
                Some(region) => region.types.push(name),
                None => (count, _) = (0, regions.push(Self::of_type(name))),
            }
            count += sides
                .iter()
                .filter_map(|side| side.exact.get(name))
                .map(Vec::len)
                .max()
                .unwrap_or(0);
        }
        regions.push(Self {
            types: types.into_iter().collect(),
            is_the_rest: true,
        });
        regions
    }

    pub fn has(&self, kind: &str) -> bool {
        self.types.binary_search(&kind).is_ok() != self.is_the_rest
    }

    /// The part of `goal` that lies in it.
    pub fn narrowed(&self, circuit: &Circuit<'_>, encoder: &Encoder<'_>, goal: Lit) -> Lit {
        let is_named = || {
            circuit.any(
                self.types
                    .iter()
                    .map(|name| encoder.is_named(Root::ResourceType, name)),
            )
        };
        circuit.and(goal, || is_named().signed(!self.is_the_rest))
    }
}
