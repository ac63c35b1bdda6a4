//! Finding relations that no relationships could make hold, such as two that are defined by each
//! other.
//!
//! This is a **least fixed point**, like finding the unproductive symbols of a grammar. Each
//! relation starts with an empty set of the types of subject that it can hold for. The definitions
//! are applied until no set grows, and a relation whose set is still empty can never hold.
//!
//! With `define a: b` and `define b: a`, neither set ever grows. With `define b: [user] or a`, the
//! first round gives `b` the type `user`, and the second passes it on to `a`.

use std::sync::Arc;

use super::validate::{Types, definitions};
use crate::model::collections::HashMap;
use crate::model::data::{Restriction, Rewrite};
use crate::model::file::File;
use crate::model::slips::{Slip, SlipCode};
use crate::model::text::quoted;

/// Past this many steps a model is taken to be sound, which keeps the work bounded.
const MAX_STEPS: usize = 5_000_000;

/// A set of types, with one bit for each. Past 64 types they share bits, which can hide an empty
/// relation but never invents one.
type TypeSet = u64;

const NO_TYPES: TypeSet = 0;
const ALL_TYPES: TypeSet = TypeSet::MAX;

/// A slip for each relation that can never hold, with its file.
pub fn empty_relations(types: &Types<'_>) -> Vec<(Arc<File>, Slip)> {
    let Some(solved) = SubjectTypes::solve(types) else {
        return Vec::new();
    };
    let mut slips = Vec::new();
    for (kind, relation, definition) in definitions(types) {
        if solved.of_relation(kind, relation) != NO_TYPES {
            continue;
        }
        let message = format!(
            "{} of {} can never hold, whatever the relationships",
            quoted(relation),
            quoted(kind)
        );
        let hint = "let it, or a relation that it rests on, list its subjects, as in [user]";
        let slip = Slip::new(SlipCode::EmptyRelation, definition.name.at, message, hint);
        slips.push((definition.file.clone(), slip.about(relation)));
    }
    slips
}

/// The types of subject that each relation is known to be able to hold for.
struct SubjectTypes<'a> {
    types: &'a Types<'a>,
    /// For each type, the set that has just that one.
    singletons: HashMap<&'a str, TypeSet>,
    /// By type and relation.
    sets: HashMap<(&'a str, &'a str), TypeSet>,
    steps: usize,
}

impl<'a> SubjectTypes<'a> {
    /// `None` if it takes too many steps.
    fn solve(types: &'a Types<'a>) -> Option<Self> {
        let singletons = (0..)
            .zip(types.keys())
            .map(|(index, kind)| (*kind, 1 << (index % TypeSet::BITS)));
        let mut solver = Self {
            types,
            singletons: singletons.collect(),
            sets: HashMap::default(),
            steps: 0,
        };
        loop {
            let mut has_grown = false;
            for (kind, relation, definition) in definitions(types) {
                let set = solver.of_rewrite(kind, definition.rewrite);
                let before = solver.sets.insert((kind, relation), set);
                has_grown |= set != before.unwrap_or(NO_TYPES);
                if solver.steps > MAX_STEPS {
                    return None;
                }
            }
            if !has_grown {
                return Some(solver);
            }
        }
    }

    fn of_relation(&self, kind: &str, relation: &str) -> TypeSet {
        self.sets
            .get(&(kind, relation))
            .copied()
            .unwrap_or(NO_TYPES)
    }

    fn of_restriction(&self, restriction: &Restriction) -> TypeSet {
        let kind = restriction.kind.as_str();
        match &restriction.relation {
            Some(relation) => self.of_relation(kind, relation),
            None => self.singletons.get(kind).copied().unwrap_or(NO_TYPES),
        }
    }

    /// Applies a part of a definition of the type `kind` to the sets so far.
    fn of_rewrite(&mut self, kind: &str, rewrite: &Rewrite) -> TypeSet {
        self.steps += 1;
        match rewrite {
            Rewrite::Direct(restrictions) => {
                self.steps += restrictions.len();
                union(
                    restrictions
                        .iter()
                        .map(|restriction| self.of_restriction(restriction)),
                )
            }
            Rewrite::Computed(relation) => self.of_relation(kind, relation),
            Rewrite::From { relation, through } => {
                let relations = self.types.get(kind);
                let Some(link) = relations.and_then(|relations| relations.get(through.as_str()))
                else {
                    return NO_TYPES;
                };
                let parents = link.rewrite.restrictions();
                self.steps += parents.len();
                union(
                    parents
                        .iter()
                        .map(|parent| self.of_relation(&parent.kind, relation)),
                )
            }
            Rewrite::Union(parts) => union(parts.iter().map(|part| self.of_rewrite(kind, part))),
            Rewrite::Intersection(parts) => {
                let sets = parts.iter().map(|part| self.of_rewrite(kind, part));
                sets.fold(ALL_TYPES, |shared, set| shared & set)
            }
            // Only `a but not a` is known to exclude everyone.
            Rewrite::Exclusion(parts) => match &**parts {
                [Rewrite::Computed(base), Rewrite::Computed(excluded)] if base == excluded => {
                    NO_TYPES
                }
                [base, _] => self.of_rewrite(kind, base),
            },
        }
    }
}

fn union(sets: impl Iterator<Item = TypeSet>) -> TypeSet {
    sets.fold(NO_TYPES, |all, set| all | set)
}
