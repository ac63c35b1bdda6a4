//! Relationships by brute force: apply every definition to every object until nothing changes.

use std::collections::BTreeSet;

#[derive(Clone, Debug)]
pub enum Rewrite {
    Direct,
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

/// Every `object#rN` that the subject has. Relation N may use those up to N, and exclude only those below it.
pub fn with_model(
    model: &[Rewrite],
    objects: &[String],
    relationships: &[&str],
    subject: &str,
) -> BTreeSet<String> {
    fn holds(
        rewrite: &Rewrite,
        (object, relation): (&str, usize),
        all: &[&str],
        subject: &str,
        held: &BTreeSet<String>,
    ) -> bool {
        let inner = |rewrite: &Rewrite| holds(rewrite, (object, relation), all, subject, held);
        match rewrite {
            Rewrite::Direct => is_direct(all, &format!("{object}#r{relation}"), subject, held),
            Rewrite::Computed(other) => held.contains(&format!("{object}#r{other}")),
            Rewrite::FromParent(other) => subjects(all, &format!("{object}#parent"))
                .iter()
                .any(|parent| held.contains(&format!("{parent}#r{other}"))),
            Rewrite::Or(a, b) => inner(a) || inner(b),
            Rewrite::And(a, b) => inner(a) && inner(b),
            Rewrite::ButNot(a, b) => inner(a) && !inner(b),
        }
    }
    let mut held = BTreeSet::new();
    for (relation, rewrite) in model.iter().enumerate() {
        for object in objects.iter().cycle().take(objects.len() * objects.len()) {
            if holds(rewrite, (object, relation), relationships, subject, &held) {
                held.insert(format!("{object}#r{relation}"));
            }
        }
    }
    held
}
