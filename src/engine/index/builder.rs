//! Building the index, in two passes.
//!
//! [`IndexBuilder::add`] puts each rule in its buckets, and sets its keys aside. Only when all are
//! in is it known which buckets are large, and [`IndexBuilder::finish`] indexes those further.

use super::bucket::{BucketKey, SecondaryIndex};
use super::key::{Facet, Key};
use super::lookup::Index;
use super::value_index::{FEW_RULES, ValueIndex};
use crate::engine::program::{Program, RuleId};
use crate::model::data::Symbol;
use crate::model::memory::{MemoryBudget, OutOfMemory};
use crate::model::policy::Glob;

/// All value indexes together may have about this many entries, and so many more for each rule. A
/// rule is in one for each of its buckets and keys, which could otherwise multiply without bound.
const BASE_VALUE_ENTRIES: usize = 1 << 16;
const VALUE_ENTRIES_PER_RULE: usize = 64;

/// Where one rule is filed.
pub struct Entry<'a> {
    /// It goes into one bucket for each pair of a type and an action.
    pub types: &'a [&'a Glob],
    pub actions: &'a [&'a Glob],
    /// The only tenant in which it applies, if there is one.
    pub tenant: Option<Symbol>,
    /// The rule matters only to a request that has one of these.
    ///
    /// INVARIANT: never empty, or a large bucket would not list the rule at all.
    pub keys: &'a [Key],
}

/// An index under construction.
///
/// Once its memory budget has run out, it leaves rules out. `MemoryBudget::within` sees to it that
/// such an index is never used.
pub struct IndexBuilder<'a> {
    memory: &'a MemoryBudget<'a>,
    index: Index,
    rule_keys: RuleKeys,
}

/// The tenant and the keys of every rule so far, in two flat lists.
#[derive(Default)]
struct RuleKeys {
    /// By rule number.
    rules: Vec<FiledRule>,
    keys: Vec<Key>,
}

struct FiledRule {
    tenant: Option<Symbol>,
    /// Where its keys end in [`RuleKeys::keys`]. They start where those of the rule before end.
    keys_end: usize,
}

impl RuleKeys {
    fn tenant(&self, rule: RuleId) -> Option<Symbol> {
        self.rules[rule as usize].tenant
    }

    fn keys(&self, rule: RuleId) -> &[Key] {
        let start = match rule as usize {
            0 => 0,
            rule => self.rules[rule - 1].keys_end,
        };
        &self.keys[start..self.rules[rule as usize].keys_end]
    }
}

impl<'a> IndexBuilder<'a> {
    pub fn new(memory: &'a MemoryBudget<'a>) -> Self {
        Self {
            memory,
            index: Index::default(),
            rule_keys: RuleKeys::default(),
        }
    }

    /// The key for a subject's id, a resource's id or an application.
    pub(super) fn key_for_name(&mut self, facet: Facet, name: &str) -> Key {
        Key::new(facet, self.index.names.intern(name))
    }

    /// Puts the next rule in its buckets.
    ///
    /// INVARIANT: every rule is added once, in the order of their numbers, since that is how its
    /// number is known here.
    pub(super) fn add(&mut self, entry: &Entry<'_>) {
        let RuleKeys { rules, keys } = &mut self.rule_keys;
        let rule = rules.len() as RuleId;
        if !self.memory.reserve(keys, entry.keys.len()) {
            return;
        }
        keys.extend(entry.keys);
        rules.push(FiledRule {
            tenant: entry.tenant,
            keys_end: keys.len(),
        });

        let index = &mut self.index;
        for kind in entry.types {
            let kind = index.types.intern(kind);
            for action in entry.actions {
                if !self.memory.reserve_entry(&index.buckets) {
                    return;
                }
                let key = BucketKey::new(kind, index.actions.intern(action));
                let bucket = index.buckets.entry(key).or_default();
                // A rule may name a type or an action twice.
                if bucket.rules.last() != Some(&rule) {
                    bucket.rules.push(rule);
                }
            }
        }
    }

    /// Gives each large bucket its secondary index. `program` holds the rules that were added.
    pub fn finish(mut self, program: &Program) -> Index {
        if self.memory.has_run_out() {
            return self.index;
        }
        match self.index_large_buckets(program) {
            Ok(()) => self.index,
            Err(OutOfMemory) => Index::default(),
        }
    }

    fn index_large_buckets(&mut self, program: &Program) -> Result<(), OutOfMemory> {
        let mut entries_left = BASE_VALUE_ENTRIES + VALUE_ENTRIES_PER_RULE * program.rules.len();
        for bucket in self.index.buckets.values_mut() {
            if bucket.rules.len() <= FEW_RULES {
                continue;
            }
            let secondary = bucket.secondary.insert(Box::default());
            file_by_key(secondary, &bucket.rules, &self.rule_keys, self.memory)?;
            file_by_value(secondary, program, &mut entries_left, self.memory)?;
        }
        Ok(())
    }
}

/// Lists each of a bucket's rules under each of its keys.
fn file_by_key(
    secondary: &mut SecondaryIndex,
    rules: &[RuleId],
    rule_keys: &RuleKeys,
    memory: &MemoryBudget<'_>,
) -> Result<(), OutOfMemory> {
    for &rule in rules {
        let tenant = rule_keys.tenant(rule);
        let keys = rule_keys.keys(rule);
        for &key in keys {
            if !memory.reserve_entry(&secondary.by_key) {
                return Err(OutOfMemory);
            }
            secondary.insert(tenant, key, rule);
        }
        if keys.iter().any(|key| key.facet == Facet::ResourceId) {
            secondary.filed_by_resource_id.push(rule);
        }
    }
    Ok(())
}

/// Gives a value index to each key that has many rules, where that helps.
fn file_by_value(
    secondary: &mut SecondaryIndex,
    program: &Program,
    entries_left: &mut usize,
    memory: &MemoryBudget<'_>,
) -> Result<(), OutOfMemory> {
    for (key, rules) in &secondary.by_key {
        if rules.len() <= FEW_RULES {
            continue;
        }
        if !memory.reserve_entry(&secondary.by_value) {
            return Err(OutOfMemory);
        }
        if let Some(value_index) = ValueIndex::build(rules, program, entries_left, memory) {
            secondary.by_value.insert(*key, value_index);
        }
    }
    Ok(())
}
