//! A valid model, flattened for walking. Each relation of each type becomes a *goal*: a list of
//! *terms*, any of which suffices.
//!
//! ```text
//! define owner:  [user]
//! define editor: [user] or owner
//! define viewer: editor or viewer from parent
//! ```
//!
//! Unions and references to other relations of the same object are inlined, so `viewer` has the
//! terms `Direct(editor)`, `Direct(owner)` and `From { parent, viewer }`. A walk then visits a
//! document once, and not once for each of the three relations.

use super::allowed_subjects::AllowedSubjects;
use super::validate::{Types, definitions};
use crate::model::collections::HashMap;
use crate::model::data::{Rewrite, Symbol, Symbols};

/// Inlining stops at this many relations, or a long chain of them would take quadratic space.
const MAX_INLINED: usize = 16;

/// The number of a list of terms. Without a model, it is the relation's symbol.
pub type Goal = u32;

/// One way for a subject to meet a goal on an object.
#[derive(Debug)]
pub enum Term {
    /// The object has a relationship of this relation to the subject, or to a userset that has it.
    Direct(Symbol),
    /// `relation from through`: the subject has `relation` to an object that `through` leads to.
    From { through: Symbol, relation: Symbol },
    /// Another goal of the same object, which was not inlined.
    Computed(Goal),
    /// `a and b`
    All(Box<[Goal]>),
    /// `base but not excluded`
    ButNot { base: Goal, excluded: Goal },
}

/// The model, in the forms that adding a relationship and walking need.
pub struct Schema {
    /// By type and relation.
    goals: HashMap<(Symbol, Symbol), Goal>,
    /// By goal. Those of the relations come first, and then one for each operand of an `and` or a
    /// `but not` that needs its own.
    terms: Vec<Vec<Term>>,
    pub allowed: AllowedSubjects,
}

impl Schema {
    /// The names of the model's types and relations are added to `names`.
    pub fn compile(types: &Types<'_>, names: &mut Symbols) -> Self {
        let mut schema = Self {
            goals: HashMap::default(),
            terms: Vec::new(),
            allowed: AllowedSubjects::of(types),
        };
        // All are numbered first, since a definition may refer to any other.
        for (kind, relation, _) in definitions(types) {
            let key = (names.intern(kind), names.intern(relation));
            let goal = schema.add_goal(Vec::new());
            schema.goals.insert(key, goal);
        }
        for (goal, (kind, relation, definition)) in definitions(types).enumerate() {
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

    fn add_goal(&mut self, terms: Vec<Term>) -> Goal {
        self.terms.push(terms);
        self.terms.len() as Goal - 1
    }

    /// `None` if the type has no such relation.
    #[inline]
    pub fn goal(&self, kind: Symbol, relation: Symbol) -> Option<Goal> {
        self.goals.get(&(kind, relation)).copied()
    }

    #[inline]
    pub fn terms(&self, goal: Goal) -> &[Term] {
        &self.terms[goal as usize]
    }
}

/// What a relation asks of an object, if its type has that relation. Without a model the type does
/// not matter, and is not read.
#[inline]
pub fn goal_of(
    schema: Option<&Schema>,
    kind: impl FnOnce() -> Symbol,
    relation: Symbol,
) -> Option<Goal> {
    match schema {
        Some(schema) => schema.goal(kind(), relation),
        None => Some(relation),
    }
}

/// Turns the definitions of one type into terms.
struct Flattener<'a> {
    schema: &'a mut Schema,
    types: &'a Types<'a>,
    names: &'a mut Symbols,
    kind: &'a str,
}

impl<'a> Flattener<'a> {
    /// Appends the terms of `rewrite`, which is part of the definition of the relation `owner`.
    /// `inlined` are the relations that `terms` has already.
    fn flatten(
        &mut self,
        rewrite: &'a Rewrite,
        owner: &str,
        inlined: &mut Vec<&'a str>,
        terms: &mut Vec<Term>,
    ) {
        match rewrite {
            Rewrite::Direct(_) => terms.push(Term::Direct(self.names.intern(owner))),
            Rewrite::From { relation, through } => terms.push(Term::From {
                through: self.names.intern(through),
                relation: self.names.intern(relation),
            }),
            Rewrite::Union(parts) => {
                for part in parts {
                    self.flatten(part, owner, inlined, terms);
                }
            }
            Rewrite::Computed(name) => self.flatten_reference(name, inlined, terms),
            Rewrite::Intersection(parts) => {
                let goals = parts.iter().map(|part| self.operand(part, owner));
                terms.push(Term::All(goals.collect()));
            }
            Rewrite::Exclusion(parts) => {
                let [base, excluded] = &**parts;
                terms.push(Term::ButNot {
                    base: self.operand(base, owner),
                    excluded: self.operand(excluded, owner),
                });
            }
        }
    }

    /// Inlines another relation of the type if that is small, and otherwise refers to its goal.
    fn flatten_reference(
        &mut self,
        name: &'a str,
        inlined: &mut Vec<&'a str>,
        terms: &mut Vec<Term>,
    ) {
        if inlined.contains(&name) {
            return;
        }
        // In a valid model, every name resolves.
        let rewrite = self.types[self.kind][name].rewrite;
        if inlined.len() < MAX_INLINED && is_small_union(rewrite) {
            inlined.push(name);
            self.flatten(rewrite, name, inlined, terms);
            return;
        }
        let kind = self.names.intern(self.kind);
        if let Some(goal) = self.schema.goal(kind, self.names.intern(name)) {
            terms.push(Term::Computed(goal));
        }
    }

    /// The goal for one operand of an `and` or a `but not`.
    fn operand(&mut self, rewrite: &'a Rewrite, owner: &str) -> Goal {
        let mut terms = Vec::new();
        self.flatten(rewrite, owner, &mut Vec::new(), &mut terms);
        if let [Term::Computed(goal)] = terms[..] {
            return goal;
        }
        self.schema.add_goal(terms)
    }
}

/// Whether it is one leaf, or an `or` of a few.
fn is_small_union(rewrite: &Rewrite) -> bool {
    let is_leaf = |part: &Rewrite| {
        matches!(
            part,
            Rewrite::Direct(_) | Rewrite::Computed(_) | Rewrite::From { .. }
        )
    };
    match rewrite {
        Rewrite::Union(parts) => parts.len() <= MAX_INLINED && parts.iter().all(is_leaf),
        other => is_leaf(other),
    }
}
