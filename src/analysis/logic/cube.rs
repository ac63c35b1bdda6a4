//! Justification: reducing a solution to the few atoms that make the goal true.
//!
//! The SAT solver gives every atom a value, though most do not matter. The theory has less to do,
//! and examples are smaller, if it sees only those that do. So this walks down from the goal. A
//! true conjunction needs all of its parts, and a false one needs just one part that is false.
//!
//! For `(A || B) && C`, with all three true, the cube is `A` and `C`.

use super::circuit::Circuit;
use super::clauses::Clauses;
use super::sort::{Sort, Sorts};
use super::term::{Lit, Node, Operation, Shape, Term};
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::Function;

const STEPS_PER_LITERAL: usize = 3;
const STEPS_PER_LEMMA: usize = 2;

/// A conjunction of atoms and negated atoms that implies the goal.
#[derive(Default)]
pub struct Cube {
    /// With these true, the goal is true, whatever the other atoms are.
    pub needed: Vec<Lit>,
    /// Each term in them that is no constant, with the literal that gives its sort.
    pub sorts: Vec<(Term, Lit)>,
}

impl Cube {
    /// The terms in it, at any depth, that are no constants.
    pub fn terms(&self) -> impl Iterator<Item = Term> {
        self.sorts.iter().map(|(term, _)| *term)
    }

    /// All that it tells the theory: the needed literals, and then the sort of each term.
    pub fn facts(&self) -> impl Iterator<Item = Lit> {
        let sorts = self.sorts.iter().map(|(_, sort)| *sort);
        self.needed
            .iter()
            .copied()
            .chain(sorts.filter(|sort| *sort != Lit::TRUE))
    }
}

/// The lemmas that the SAT solver has been given, as a conclusion for each pair of premises.
pub type Lemmas = HashMap<[Lit; 2], Lit>;

/// What the cube so far says about the items of one list.
#[derive(Default)]
pub(super) struct ListFacts {
    pub members: Vec<Membership>,
    /// Each is a negated `Atom::Member` or `Atom::Exists`, and so says something of every item.
    pub universals: Vec<Lit>,
}

/// An item of a list, and the literal which says that it is one.
#[derive(Clone, Copy)]
pub(super) struct Membership {
    pub lit: Lit,
    pub item: Term,
}

/// A literal which says that `part` is a prefix, a suffix or a substring of `whole`.
#[derive(Clone, Copy)]
pub(super) struct Affix {
    pub lit: Lit,
    pub function: Function,
    pub whole: Term,
    pub part: Term,
}

/// Builds the cube of one solution. Its methods for lists and affixes are in `lemmas`.
pub struct Justifier<'c, 's> {
    pub(super) circuit: &'c Circuit<'c>,
    clauses: &'s mut Clauses<'c>,
    lemmas: &'s mut Lemmas,
    cube: Cube,
    /// True literals that have yet to be justified.
    pending: Vec<Lit>,
    visited: HashSet<Lit>,
    /// The sort that the solution gives to each term of the cube.
    sorts: HashMap<Term, Sort>,
    pub(super) lists: HashMap<Term, ListFacts>,
    pub(super) affixes: Vec<Affix>,
    /// Whether a lemma has been added that the solution does not satisfy.
    is_stale: bool,
}

impl<'c, 's> Justifier<'c, 's> {
    pub fn new(
        circuit: &'c Circuit<'c>,
        clauses: &'s mut Clauses<'c>,
        lemmas: &'s mut Lemmas,
    ) -> Self {
        Self {
            circuit,
            clauses,
            lemmas,
            cube: Cube::default(),
            pending: Vec::new(),
            visited: HashSet::default(),
            sorts: HashMap::default(),
            lists: HashMap::default(),
            affixes: Vec::new(),
            is_stale: false,
        }
    }

    /// The cube of the last solution. `None` if a new lemma calls for another solution, or if the
    /// budget ran out.
    pub fn cube(mut self, goals: &[Lit]) -> Option<Cube> {
        let budget = self.circuit.budget;
        self.pending.extend(goals);
        while let Some(lit) = self.pending.pop() {
            if !budget.try_spend(STEPS_PER_LITERAL) {
                return None;
            }
            if self.visited.insert(lit) {
                self.justify(lit);
            }
        }
        if self.is_stale || budget.is_spent() {
            return None;
        }
        Some(self.cube)
    }

    fn justify(&mut self, lit: Lit) {
        match self.circuit.node(lit) {
            Node::All(parts) if lit.is_positive() => self.pending.extend(parts.iter()),
            Node::All(parts) => {
                let reason = self.cheapest_reason_against(&parts);
                self.pending.extend(reason);
            }
            Node::Atom(atom) => {
                self.cube.needed.push(lit);
                for term in atom.terms() {
                    self.add_term(term);
                }
                self.add_lemmas(lit, atom);
            }
        }
    }

    /// The negation of one false part of a conjunction. Best is one that is justified already, and
    /// next best is one without a function, since values for that are easier to find.
    fn cheapest_reason_against(&self, parts: &[Lit]) -> Option<Lit> {
        self.circuit.budget.spend(parts.len());
        parts
            .iter()
            .map(|part| !*part)
            .filter(|reason| self.clauses.is_true(*reason))
            .min_by_key(|reason| {
                let is_new = !self.visited.contains(reason);
                (is_new, self.circuit.lit_contents(*reason).computes)
            })
    }

    /// Records the sort of a term, and of all the terms inside it.
    fn add_term(&mut self, term: Term) {
        let circuit = self.circuit;
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            if self.sorts.contains_key(&term) || circuit.is_constant(term) {
                continue;
            }
            let is_chosen = |sort: &Sort| self.clauses.is_true(circuit.is(term, *sort));
            let sort = circuit
                .sorts(term)
                .iter()
                .find(is_chosen)
                .unwrap_or(Sort::Unknown);
            self.sorts.insert(term, sort);
            self.cube.sorts.push((term, circuit.is(term, sort)));
            let Shape::Computed(operation, args) = circuit.shape(term) else {
                continue;
            };
            if operation == Operation::Child && sort != Sort::Absent {
                // A key with a value under it is an item of the list of the map's keys.
                let key = Membership {
                    lit: circuit.is(term, Sorts::PRESENT),
                    item: args[1],
                };
                self.add_member(circuit.keys(args[0]), key);
            }
            pending.extend(args.iter());
        }
    }

    /// Whether the term is of one of `sorts` in this solution.
    pub(super) fn has_sort(&self, term: Term, sorts: impl Into<Sorts>) -> bool {
        match self.sorts.get(&term) {
            Some(sort) => sorts.into().has(*sort),
            None => self.circuit.sorts(term).meets(sorts),
        }
    }

    /// Applies the lemma that two true premises imply a conclusion, and gives it to the SAT solver
    /// if it is new. A conclusion that the solution makes true is justified in its turn.
    ///
    /// INVARIANT: the lemma holds for all values, and one pair of premises has one conclusion.
    pub(super) fn imply(&mut self, premises: [Lit; 2], build_conclusion: impl FnOnce() -> Lit) {
        self.circuit.budget.spend(STEPS_PER_LEMMA);
        let conclusion = match self.lemmas.get(&premises) {
            Some(conclusion) => *conclusion,
            None => {
                let conclusion = build_conclusion();
                self.add_lemma(premises, conclusion);
                conclusion
            }
        };
        if self.clauses.is_true(conclusion) {
            self.pending.push(conclusion);
        } else {
            self.is_stale = true;
        }
    }

    fn add_lemma(&mut self, premises: [Lit; 2], conclusion: Lit) {
        self.lemmas.insert(premises, conclusion);
        if conclusion != Lit::TRUE {
            let label = self.clauses.first_label(&premises);
            self.clauses
                .add(&[!premises[0], !premises[1], conclusion], label);
        }
    }
}
