//! Relations that no relationships could make hold, such as two that are defined by each other.

use std::sync::Arc;

use super::validate::Types;
use crate::model::collections::HashMap;
use crate::model::data::Rewrite;
use crate::model::file::File;
use crate::model::slips::{Slip, SlipCode};
use crate::model::text::quoted;

/// Past this many steps a model is taken to be sound, which keeps the work bounded.
const MAX_STEPS: usize = 5_000_000;

/// For each type and relation, the types of subject that it can hold for: one bit each, shared past 64 types.
struct Reach<'a> {
    types: &'a Types<'a>,
    bits: HashMap<&'a str, u64>,
    subjects: HashMap<(&'a str, &'a str), u64>,
    steps: usize,
}

pub fn relations(types: &Types<'_>) -> Vec<(Arc<File>, Slip)> {
    let bits = types
        .keys()
        .enumerate()
        .map(|(index, kind)| (*kind, 1 << (index % 64)))
        .collect();
    let mut reach = Reach {
        types,
        bits,
        subjects: HashMap::default(),
        steps: 0,
    };
    let definitions = || {
        types
            .iter()
            .flat_map(|(kind, relations)| relations.iter().map(move |it| (*kind, it)))
    };
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (kind, (relation, definition)) in definitions() {
            let subjects = reach.of(kind, definition.rewrite);
            has_grown |= reach
                .subjects
                .insert((kind, relation), subjects)
                .unwrap_or(0)
                != subjects;
            if reach.steps > MAX_STEPS {
                return Vec::new();
            }
        }
    }
    let empty = definitions().filter(|(kind, (relation, _))| reach.known(kind, relation) == 0);
    empty
        .map(|(kind, (relation, definition))| {
            let message = format!(
                "{} of {} can never hold, whatever the relationships",
                quoted(relation),
                quoted(kind)
            );
            let hint = "let it, or a relation that it rests on, list its subjects, as in [user]";
            (
                definition.file.clone(),
                Slip::new(SlipCode::EmptyRelation, definition.name.at, message, hint)
                    .about(relation),
            )
        })
        .collect()
}

impl Reach<'_> {
    fn known(&self, kind: &str, relation: &str) -> u64 {
        self.subjects.get(&(kind, relation)).copied().unwrap_or(0)
    }

    fn of(&mut self, kind: &str, rewrite: &Rewrite) -> u64 {
        self.steps += 1;
        match rewrite {
            Rewrite::Direct(restrictions) => {
                self.steps += restrictions.len();
                restrictions.iter().fold(0, |found, it| match &it.relation {
                    Some(relation) => found | self.known(&it.kind, relation),
                    None => found | self.bits.get(it.kind.as_str()).unwrap_or(&0),
                })
            }
            Rewrite::Computed(relation) => self.known(kind, relation),
            Rewrite::From { relation, through } => {
                let link = self
                    .types
                    .get(kind)
                    .and_then(|relations| relations.get(through.as_str()));
                let parents = link
                    .map(|link| link.rewrite.restrictions())
                    .unwrap_or_default();
                self.steps += parents.len();
                parents.iter().fold(0, |found, parent| {
                    found | self.known(&parent.kind, relation)
                })
            }
            Rewrite::Union(parts) => parts
                .iter()
                .fold(0, |found, part| found | self.of(kind, part)),
            Rewrite::Intersection(parts) => parts
                .iter()
                .fold(u64::MAX, |found, part| found & self.of(kind, part)),
            Rewrite::Exclusion(parts) => match &**parts {
                [Rewrite::Computed(base), Rewrite::Computed(excluded)] if base == excluded => 0,
                [base, _] => self.of(kind, base),
            },
        }
    }
}
