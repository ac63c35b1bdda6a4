//! The last level of the index: a composite hash index over attributes and tags.
//!
//! It serves many rules that have the same type, action and key, and differ in the constants that
//! they compare attributes with. Rules with the same [`Probe`]s form a group. A lookup reads each
//! group's attributes once, and finds the rules that were filed under those values.

use smallvec::SmallVec;

use super::probe::{EMPTY_HASH, Probe, ValueFiling, combine};
use crate::engine::program::{Candidates, Program, RuleId};
use crate::model::collections::HashMap;
use crate::model::expr::Expr;
use crate::model::memory::MemoryBudget;
use crate::model::value::ValueRef;

/// This few rules are cheaper to try than to look for.
pub const FEW_RULES: usize = 4;

/// Gives the request's value of an attribute, or `None` if that is unknown.
pub type ReadAttribute<'r, 'a> = &'r dyn Fn(&'a Expr) -> Option<ValueRef<'a>>;

/// The rules of one key, by the values that they require.
///
/// INVARIANT: each of those rules is in a group or in `ungrouped`.
pub struct ValueIndex {
    groups: Vec<Group>,
    /// The rules that are candidates whatever the attributes are.
    ungrouped: Vec<RuleId>,
}

/// Rules that compare the same attributes with constants of the same kinds.
struct Group {
    probes: Box<[Probe]>,
    /// All of them, for a request that makes one of the comparisons unknown.
    rules: Vec<RuleId>,
    /// By the combined hash of one value for each probe.
    by_hash: HashMap<u64, SmallVec<[RuleId; 2]>>,
}

/// A rule on its way into a group.
struct Member {
    rule: RuleId,
    hashes: SmallVec<[u64; 2]>,
}

impl ValueIndex {
    /// `None` if it would not help, or memory has run out. `entries_left` is how many entries all
    /// value indexes together may still take. Once it is 0, further rules stay ungrouped.
    pub fn build(
        rules: &[RuleId],
        program: &Program,
        entries_left: &mut usize,
        memory: &MemoryBudget<'_>,
    ) -> Option<Self> {
        let mut by_probes: HashMap<Box<[Probe]>, Vec<Member>> = HashMap::default();
        let mut ungrouped = Vec::new();
        for &id in rules {
            let rule = program.rule(id);
            // INVARIANT: a guard's permit is a candidate even where it is false.
            let ValueFiling { probes, hashes } =
                if program.is_guards_permit(rule) || *entries_left == 0 {
                    ValueFiling::default()
                } else {
                    ValueFiling::of(rule)
                };
            *entries_left = entries_left.saturating_sub(hashes.len());
            if !memory.has_more() {
                return None;
            }
            if probes.is_empty() {
                ungrouped.push(id);
            } else {
                let members = by_probes.entry(probes).or_default();
                members.push(Member { rule: id, hashes });
            }
        }

        let mut groups = Vec::new();
        for (probes, members) in by_probes {
            if members.len() <= FEW_RULES {
                ungrouped.extend(members.iter().map(|member| member.rule));
            } else {
                groups.push(Group::build(probes, &members, memory)?);
            }
        }
        if groups.is_empty() {
            return None;
        }
        ungrouped.sort_unstable();
        Some(Self { groups, ungrouped })
    }

    /// Adds to `found` the rules that the request's attributes leave possible.
    pub fn search<'a>(&'a self, read: ReadAttribute<'_, 'a>, found: &mut Candidates) {
        found.extend_from_slice(&self.ungrouped);
        for group in &self.groups {
            found.extend_from_slice(group.search(read));
        }
    }
}

impl Group {
    /// `None` if memory has run out.
    fn build(probes: Box<[Probe]>, members: &[Member], memory: &MemoryBudget<'_>) -> Option<Self> {
        let mut group = Self {
            probes,
            rules: members.iter().map(|member| member.rule).collect(),
            by_hash: HashMap::default(),
        };
        for member in members {
            for &hash in &member.hashes {
                if !memory.reserve_entry(&group.by_hash) {
                    return None;
                }
                group.by_hash.entry(hash).or_default().push(member.rule);
            }
        }
        Some(group)
    }

    /// INVARIANT: a rule is left out only if one of its conjuncts is false. Where one could be
    /// unknown and none is certainly false, every rule of the group is returned.
    fn search<'a>(&'a self, read: ReadAttribute<'_, 'a>) -> &'a [RuleId] {
        // Once this is `None`, the loop still goes on: a later probe may make all the rules false.
        let mut combined = Some(EMPTY_HASH);
        for probe in &self.probes {
            let hash = match read(&probe.attr) {
                Some(ValueRef::Absent) if probe.is_required => return &[],
                Some(value) => probe.hash_of(value),
                None => None,
            };
            combined = match (combined, hash) {
                (Some(earlier), Some(next)) => Some(combine(earlier, next)),
                _ => None,
            };
        }
        match combined {
            Some(hash) => self.by_hash.get(&hash).map_or(&[], SmallVec::as_slice),
            None => &self.rules,
        }
    }
}
