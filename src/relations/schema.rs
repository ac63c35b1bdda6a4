//! A valid model, flattened for walking: unions and computed relations are merged into one list of terms.

use std::fmt;

use super::validate::Types;
use crate::model::collections::HashMap;
use crate::model::data::{Relationship, Rewrite, Symbol, Symbols, WILDCARD};
use crate::model::text::{Text, did_you_mean, quoted, suggest};

/// Merging stops at this many relations, or a long chain of them would take quadratic space.
const MAX_MERGED: usize = 16;

/// The number of a list of terms, any of which suffices. Without a model, the relation's symbol.
pub type Goal = u32;

#[derive(Debug)]
pub enum Term {
    /// The object's own relationships of this relation.
    Direct(Symbol),
    From {
        through: Symbol,
        relation: Symbol,
    },
    Same(Goal),
    All(Box<[Goal]>),
    ButNot(Goal, Goal),
}

#[derive(Default)]
pub struct Schema {
    goals: HashMap<(Symbol, Symbol), Goal>,
    terms: Vec<Vec<Term>>,
    /// By type and relation, the subjects that a relationship may name.
    subjects: HashMap<Text, HashMap<Text, Vec<SubjectForm>>>,
}

/// One way in which a relationship may name its subject.
#[derive(PartialEq)]
struct SubjectForm {
    kind: Text,
    wildcard: bool,
    /// Each is empty for none.
    relation: Text,
    condition: Text,
}

impl fmt::Display for SubjectForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.kind, if self.wildcard { ":*" } else { "" })?;
        let parts = [("#", &self.relation), (" with ", &self.condition)];
        parts
            .into_iter()
            .filter(|(_, name)| !name.is_empty())
            .try_for_each(|(mark, name)| write!(f, "{mark}{name}"))
    }
}

impl Schema {
    pub fn compile(types: &Types<'_>, names: &mut Symbols) -> Self {
        let mut schema = Self::default();
        for (kind, relations) in types {
            let subjects = schema.subjects.entry((*kind).into()).or_default();
            for (relation, definition) in relations {
                schema.goals.insert(
                    (names.intern(kind), names.intern(relation)),
                    schema.terms.len() as Goal,
                );
                schema.terms.push(Vec::new());
                let forms = definition.rewrite.restrictions().into_iter();
                let forms = forms.map(|form| SubjectForm {
                    kind: form.kind.item.clone(),
                    wildcard: form.wildcard,
                    relation: form.relation.clone().unwrap_or_default(),
                    condition: form.condition.clone().unwrap_or_default().item,
                });
                subjects.insert((*relation).into(), forms.collect());
            }
        }
        let definitions = types
            .iter()
            .flat_map(|(kind, relations)| relations.iter().map(move |relation| (*kind, relation)));
        for (goal, (kind, (relation, definition))) in definitions.enumerate() {
            let mut flattener = Flattener {
                schema: &mut schema,
                types,
                names,
                kind,
            };
            let mut terms = Vec::new();
            flattener.flatten(
                definition.rewrite,
                relation,
                &mut vec![relation],
                &mut terms,
            );
            // Direct relationships are the cheapest way to an answer.
            terms.sort_by_key(|term| !matches!(term, Term::Direct(_)));
            schema.terms[goal] = terms;
        }
        schema
    }

    #[inline]
    pub fn goal(&self, kind: Symbol, relation: Symbol) -> Option<Goal> {
        self.goals.get(&(kind, relation)).copied()
    }

    #[inline]
    pub fn terms(&self, goal: Goal) -> &[Term] {
        &self.terms[goal as usize]
    }

    pub fn defines(&self, kind: &str, relation: &str) -> bool {
        self.subjects
            .get(kind)
            .is_some_and(|relations| relations.contains_key(relation))
    }

    /// Whether `name` is, or is a slip away from, a relation of the type.
    pub fn nearly_defines(&self, kind: &str, name: &str) -> bool {
        let is_near = |relations: &HashMap<Text, _>| {
            did_you_mean(name, relations.keys().map(Text::as_str)).is_some()
        };
        self.defines(kind, name) || self.subjects.get(kind).is_some_and(is_near)
    }

    pub fn type_names(&self) -> impl Iterator<Item = &str> {
        self.subjects.keys().map(Text::as_str)
    }

    pub fn relation_names(&self) -> impl Iterator<Item = &str> {
        self.subjects
            .values()
            .flat_map(|relations| relations.keys().map(Text::as_str))
    }

    /// `condition` names the model's condition that it has, if any. The error is a message and a hint.
    pub fn admits(
        &self,
        relationship: &Relationship<'_>,
        condition: &str,
    ) -> Result<(), (String, String)> {
        fn hint<V>(word: &str, known: &HashMap<Text, V>) -> String {
            let mut known: Vec<&str> = known.keys().map(Text::as_str).collect();
            known.sort_unstable();
            suggest(word, &known)
        }
        let Relationship {
            resource_type: kind,
            relation,
            subject_type,
            subject_relation,
            ..
        } = *relationship;
        let Some(relations) = self.subjects.get(kind) else {
            return Err((
                format!("the model has no type {}", quoted(kind)),
                hint(kind, &self.subjects),
            ));
        };
        let Some(forms) = relations.get(relation) else {
            return Err((
                format!("type {} has no relation {}", quoted(kind), quoted(relation)),
                hint(relation, relations),
            ));
        };
        let wildcard = relationship.subject_id == WILDCARD;
        let (kind_given, relation_given) = (subject_type.into(), subject_relation.into());
        let given = SubjectForm {
            kind: kind_given,
            wildcard,
            relation: relation_given,
            condition: condition.into(),
        };
        if forms.contains(&given) {
            return Ok(());
        }
        let (given, show) = (given.to_string(), SubjectForm::to_string);
        let hint = match forms.len() {
            0 => "it is computed from other relations; write one of those".to_owned(),
            _ => format!(
                "it takes [{}]",
                forms.iter().map(show).collect::<Vec<_>>().join(", ")
            ),
        };
        Err((
            format!(
                "{} of {} cannot be given to {}",
                quoted(relation),
                quoted(kind),
                quoted(&given)
            ),
            hint,
        ))
    }
}

/// What a relation asks of an object, if its type has it. Without a model the type does not matter, and is not read.
#[inline]
pub fn goal_of(
    schema: Option<&Schema>,
    kind: impl FnOnce() -> Symbol,
    relation: Symbol,
) -> Option<Goal> {
    schema.map_or(Some(relation), |schema| schema.goal(kind(), relation))
}

struct Flattener<'a> {
    schema: &'a mut Schema,
    types: &'a Types<'a>,
    names: &'a mut Symbols,
    kind: &'a str,
}

impl<'a> Flattener<'a> {
    /// `owner` is the relation that `rewrite` is part of, and `merged` those already in `terms`.
    fn flatten(
        &mut self,
        rewrite: &'a Rewrite,
        owner: &str,
        merged: &mut Vec<&'a str>,
        terms: &mut Vec<Term>,
    ) {
        match rewrite {
            Rewrite::Direct(_) => terms.push(Term::Direct(self.names.intern(owner))),
            Rewrite::From { relation, through } => {
                terms.push(Term::From {
                    through: self.names.intern(through),
                    relation: self.names.intern(relation),
                });
            }
            Rewrite::Union(parts) => parts
                .iter()
                .for_each(|part| self.flatten(part, owner, merged, terms)),
            Rewrite::Computed(name) if merged.contains(&name.as_str()) => {}
            Rewrite::Computed(name) => {
                let inner = self.types[self.kind][name.as_str()].rewrite;
                if merged.len() < MAX_MERGED && is_small_union(inner) {
                    merged.push(name);
                    self.flatten(inner, name, merged, terms);
                } else {
                    terms.extend(
                        self.schema
                            .goal(self.names.intern(self.kind), self.names.intern(name))
                            .map(Term::Same),
                    );
                }
            }
            Rewrite::Intersection(parts) => terms.push(Term::All(
                parts.iter().map(|part| self.part(part, owner)).collect(),
            )),
            Rewrite::Exclusion(parts) => terms.push(Term::ButNot(
                self.part(&parts[0], owner),
                self.part(&parts[1], owner),
            )),
        }
    }

    fn part(&mut self, rewrite: &'a Rewrite, owner: &str) -> Goal {
        let mut terms = Vec::new();
        self.flatten(rewrite, owner, &mut Vec::new(), &mut terms);
        if let [Term::Same(goal)] = terms[..] {
            return goal;
        }
        self.schema.terms.push(terms);
        self.schema.terms.len() as Goal - 1
    }
}

fn is_small_union(rewrite: &Rewrite) -> bool {
    let is_leaf = |part: &Rewrite| {
        matches!(
            part,
            Rewrite::Direct(_) | Rewrite::Computed(_) | Rewrite::From { .. }
        )
    };
    is_leaf(rewrite)
        || matches!(rewrite, Rewrite::Union(parts) if parts.len() <= MAX_MERGED && parts.iter().all(is_leaf))
}
