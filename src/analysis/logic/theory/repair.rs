//! Propagation-based local search, which repairs values that some function does not accept.
//!
//! The first values are chosen with little regard to functions that the theory cannot reason about.
//! For `used + 10 > 100`, it may give 101 to the sum and 1 to `used`, so the atom is false. Repair
//! pushes the wanted result down through the term. It guesses which argument would give 101, finds
//! 91, and proposes that for the leaf `used`. Of all proposals, it takes the one that leaves the
//! fewest literals false, and goes on to the next.

use super::assignment::Assignment;
use super::classes::Classes;
use super::closure::congruence_closure;
use super::guesses::{guesses, neighbours};
use crate::analysis::logic::apply::apply;
use crate::analysis::logic::circuit::Circuit;
use crate::analysis::logic::cube::Cube;
use crate::analysis::logic::sort::Sort;
use crate::analysis::logic::term::{
    Lit, Operation, Shape, Term, TermValue, items_of, known, value_of,
};
use crate::model::collections::HashSet;
use crate::model::value::{Value, ValueRef};

/// The most steps that the repair of one assignment may take.
const MAX_STEPS: u64 = 400_000;
/// The most changes that are tried for one false literal.
const MAX_PROPOSALS: usize = 120;
/// How many guesses for one argument are followed further down.
const BREADTH: usize = 3;
/// Through how many functions a wanted result is pushed down.
const MAX_DEPTH: u8 = 6;

/// Values for a cube without conflicts, and those of its literals that they fail to make true.
pub fn find_values<'c>(circuit: &'c Circuit<'c>, cube: &Cube) -> (Assignment<'c>, Vec<Lit>) {
    let facts: Vec<Lit> = cube.facts().collect();
    let classes = congruence_closure(circuit, &facts).unwrap_or_else(|_| Classes::empty(circuit));
    let mut assignment = Assignment::new(classes);
    let failing = assignment.repair(&cube.needed);
    (assignment, failing)
}

/// Whether the literal's atom depends on an operation that the theory cannot reason about, so that
/// only guessing can satisfy it.
pub fn is_opaque(circuit: &Circuit<'_>, lit: Lit) -> bool {
    let mut pending: Vec<Term> = circuit.terms_of(lit).collect();
    let mut seen = HashSet::default();
    while let Some(term) = pending.pop() {
        let Shape::Computed(operation, args) = circuit.shape(term) else {
            continue;
        };
        let has_theory = operation
            .function()
            .is_some_and(|function| function.definition().theory.is_some());
        if operation != Operation::Child && !has_theory {
            return true;
        }
        pending.extend(args.iter().filter(|arg| seen.insert(**arg)));
    }
    false
}

/// A new value for a leaf.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Proposal {
    leaf: Term,
    value: Value,
}

/// A call whose result is to change.
struct Call<'a> {
    operation: &'a Operation,
    args: &'a [Term],
    /// What its arguments are now.
    values: Vec<TermValue>,
    /// What it gives now.
    result: TermValue,
    /// What it should give.
    target: &'a TermValue,
}

/// How poor a guess for an argument is. The least is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// It changes the result, but not to the target.
    misses_target: bool,
    /// It is not of the sort that the cube gives to the argument.
    has_other_sort: bool,
}

impl Assignment<'_> {
    /// Changes values to make `needed` true, and returns those that are still false.
    fn repair(&mut self, needed: &[Lit]) -> Vec<Lit> {
        let budget = self.classes.circuit.budget;
        let mut failing = self.failing(needed);
        let deadline = budget.spent() + MAX_STEPS;
        // No change is made twice, or two of them could undo each other without end.
        let mut made = HashSet::default();
        let mut next = 0;
        while let Some(&lit) = failing.get(next) {
            let mut best = None;
            // A change that only moves the fault is taken too, since the next may mend that.
            let mut count_to_beat = failing.len() + 1;
            for proposal in self.proposals(lit) {
                if budget.spent() > deadline || budget.is_spent() {
                    return failing;
                }
                if let Some(left) = self.failing_after(&proposal, lit, needed, &made)
                    && left.len() < count_to_beat
                {
                    count_to_beat = left.len();
                    best = Some((proposal, left));
                }
                if count_to_beat == 0 {
                    break;
                }
            }
            let Some((proposal, left)) = best else {
                next += 1;
                continue;
            };
            self.replace(proposal.leaf, known(proposal.value.clone()));
            made.insert(proposal);
            failing = left;
            next = 0;
        }
        failing
    }

    fn failing(&self, needed: &[Lit]) -> Vec<Lit> {
        needed
            .iter()
            .copied()
            .filter(|lit| !self.holds(*lit))
            .collect()
    }

    /// Tries a change out, and returns what it would leave false. `None` if it does not make `lit`
    /// true, or has been `made` before.
    fn failing_after(
        &mut self,
        proposal: &Proposal,
        lit: Lit,
        needed: &[Lit],
        made: &HashSet<Proposal>,
    ) -> Option<Vec<Lit>> {
        let before = self.replace(proposal.leaf, known(proposal.value.clone()));
        let is_useful = self.holds(lit) && !made.contains(proposal);
        let failing = is_useful.then(|| self.failing(needed));
        self.replace(proposal.leaf, before);
        failing
    }

    /// Changes that may make a false literal true.
    ///
    /// Each of its terms is aimed at the value of its class, then at the items of the other term
    /// if that is a list, and then at values near to what either term is now.
    fn proposals(&self, lit: Lit) -> Vec<Proposal> {
        let terms: Vec<Term> = self.classes.circuit.terms_of(lit).collect();
        let mut found = Vec::new();
        for &term in &terms {
            if let Some(id) = self.classes.id_of(term) {
                self.propose(term, &self.class_value(id), MAX_DEPTH, &mut found);
            }
            for &other in terms.iter().filter(|other| **other != term) {
                let list = self.value(other);
                for item in items_of(value_of(&list)).iter().take(BREADTH) {
                    self.propose(term, &known(item.clone()), MAX_DEPTH, &mut found);
                }
            }
            for current in terms.iter().filter_map(|either| self.value(*either)) {
                for neighbour in neighbours(&current.value) {
                    self.propose(term, &known(neighbour), MAX_DEPTH, &mut found);
                }
            }
        }
        let mut seen = HashSet::default();
        found.retain(|proposal| seen.insert(proposal.clone()));
        found.truncate(MAX_PROPOSALS);
        found
    }

    /// Adds changes that may make the term evaluate to `target`.
    fn propose(&self, term: Term, target: &TermValue, depth: u8, found: &mut Vec<Proposal>) {
        let circuit = self.classes.circuit;
        if self.is_leaf(term) {
            if let Some(target) = value_of(target) {
                let value = ValueRef::of(target).to_plain();
                if circuit.sorts(term).has(Sort::of(Some(&value))) {
                    found.push(Proposal { leaf: term, value });
                }
            }
            return;
        }
        let Shape::Computed(operation, args) = circuit.shape(term) else {
            return;
        };
        if depth == 0 || found.len() > MAX_PROPOSALS || circuit.budget.is_spent() {
            return;
        }
        if let Operation::Cases(_) = operation {
            for arg in args.iter().take(BREADTH) {
                self.propose(*arg, target, depth - 1, found);
            }
            return;
        }
        let mut call = Call {
            operation: &operation,
            args: &args,
            values: args.iter().map(|arg| self.value(*arg)).collect(),
            result: self.value(term),
            target,
        };
        for (index, &arg) in args.iter().enumerate() {
            if circuit.is_constant(arg) {
                continue;
            }
            let breadth = if self.is_leaf(arg) {
                2 * BREADTH
            } else {
                BREADTH
            };
            for (_, guess) in self.ranked_guesses(&mut call, index).iter().take(breadth) {
                self.propose(arg, guess, depth - 1, found);
            }
        }
    }

    /// Values for one argument that give the target, or at least another result. The best come
    /// first. It leaves `call` as it found it.
    fn ranked_guesses(&self, call: &mut Call<'_>, index: usize) -> Vec<(Rank, TermValue)> {
        let budget = self.classes.circuit.budget;
        let id = self.classes.id_of(call.args[index]);
        let wanted = id.and_then(|id| self.class_value(id));
        let guesses = guesses(
            call.operation,
            &call.values,
            index,
            value_of(call.target),
            budget,
        );
        let original = call.values[index].clone();
        let mut ranked = Vec::new();
        for guess in value_of(&wanted).cloned().into_iter().chain(guesses) {
            let sort = Sort::of(Some(&guess));
            call.values[index] = known(guess);
            let result = apply(call.operation, &call.values, &|lit| self.holds(lit), budget);
            let rank = Rank {
                misses_target: !are_same(&result, call.target),
                has_other_sort: !id.is_some_and(|id| self.classes.all[id].sorts.has(sort)),
            };
            if !rank.misses_target || (result.is_some() && !are_same(&result, &call.result)) {
                ranked.push((rank, call.values[index].clone()));
            }
        }
        call.values[index] = original;
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked
    }
}

/// Whether both are unknown, or equal in the language.
fn are_same(a: &TermValue, b: &TermValue) -> bool {
    value_of(a).map(ValueRef::of) == value_of(b).map(ValueRef::of)
}
