//! Relationships by brute force: naive bottom-up evaluation, as in Datalog.
//!
//! For one subject, `held` is the set of every `object#relation` that it has. It starts empty, and
//! every definition is applied to every object for more rounds than it can grow. With
//! `team:a#member@user:ana` and `doc:1#viewer@team:a#member`, the first round gives ana
//! `team:a#member`, and the second `doc:1#viewer`.

use std::collections::BTreeSet;

/// The definition of a relation, as in OpenFGA. Relation number N is named `rN`.
#[derive(Clone, Debug)]
pub enum Rewrite {
    /// The subjects that relationships name for it.
    Direct,
    /// Another relation of the same object.
    Computed(usize),
    /// That relation of each `parent`.
    FromParent(usize),
    Or(Box<Rewrite>, Box<Rewrite>),
    And(Box<Rewrite>, Box<Rewrite>),
    ButNot(Box<Rewrite>, Box<Rewrite>),
}

/// The subjects of the relationships that start with `object#relation`.
fn subjects<'a>(relationships: &'a [&str], userset: &str) -> Vec<&'a str> {
    relationships
        .iter()
        .filter_map(|text| text.split_once('@'))
        .filter(|(left, _)| *left == userset)
        .map(|(_, subject)| subject)
        .collect()
}

/// Whether a relationship of `userset` names the subject, its wildcard, or a userset that it is in.
fn is_direct(
    relationships: &[&str],
    userset: &str,
    subject: &str,
    held: &BTreeSet<String>,
) -> bool {
    let wildcard = format!("{}:*", subject.split(':').next().unwrap());
    subjects(relationships, userset)
        .iter()
        .any(|named| *named == subject || *named == wildcard || held.contains(*named))
}

/// Whether the subject has the relation when there is no model, so that every relation is direct.
pub fn without_model(relationships: &[&str], object: &str, relation: &str, subject: &str) -> bool {
    let mut held = BTreeSet::new();
    for _ in relationships {
        let usersets = relationships
            .iter()
            .map(|text| text.split('@').next().unwrap());
        held = usersets
            .filter(|userset| is_direct(relationships, userset, subject, &held))
            .map(str::to_owned)
            .collect();
    }
    held.contains(&format!("{object}#{relation}"))
}

/// Every `object#rN` that the subject has. Relation N may use those up to N, and exclude only those
/// below it.
pub fn with_model(
    model: &[Rewrite],
    objects: &[String],
    relationships: &[&str],
    subject: &str,
) -> BTreeSet<String> {
    let mut search = Search {
        relationships,
        subject,
        held: BTreeSet::new(),
    };
    for (relation, rewrite) in model.iter().enumerate() {
        for _round in 0..objects.len() {
            for object in objects {
                if search.holds(rewrite, object, relation) {
                    search.held.insert(format!("{object}#r{relation}"));
                }
            }
        }
    }
    search.held
}

/// What is known so far of one subject.
struct Search<'a> {
    relationships: &'a [&'a str],
    subject: &'a str,
    held: BTreeSet<String>,
}

impl Search<'_> {
    /// Whether `rewrite`, a part of the definition of `relation`, holds on `object` by what is
    /// known so far.
    fn holds(&self, rewrite: &Rewrite, object: &str, relation: usize) -> bool {
        let inner = |rewrite: &Rewrite| self.holds(rewrite, object, relation);
        match rewrite {
            Rewrite::Direct => is_direct(
                self.relationships,
                &format!("{object}#r{relation}"),
                self.subject,
                &self.held,
            ),
            Rewrite::Computed(other) => self.held.contains(&format!("{object}#r{other}")),
            Rewrite::FromParent(other) => subjects(self.relationships, &format!("{object}#parent"))
                .iter()
                .any(|parent| self.held.contains(&format!("{parent}#r{other}"))),
            Rewrite::Or(a, b) => inner(a) || inner(b),
            Rewrite::And(a, b) => inner(a) && inner(b),
            Rewrite::ButNot(a, b) => inner(a) && !inner(b),
        }
    }
}
