//! Mending values that were chosen without regard to the functions that take them, one change at a time.

use super::assignment::Assignment;
use super::guesses::{guesses, neighbours};
use super::terms_of;
use crate::analysis::logic::apply::apply;
use crate::analysis::logic::term::{Known, known, value_of};
use crate::analysis::logic::{Lit, Operation, Shape, Sort, Term};
use crate::model::collections::HashSet;
use crate::model::value::{Value, ValueRef};

const MAX_STEPS: u64 = 400_000;
const MAX_PROPOSALS: usize = 120;
/// How many guesses for one argument are followed further down, and how far.
const BREADTH: usize = 3;
const MAX_DEPTH: u8 = 6;

/// A leaf, and a new value for it.
type Proposal = (Term, Value);

impl Assignment<'_> {
    /// Returns those of `needed` that are still false.
    pub(super) fn repair(&mut self, needed: &[Lit]) -> Vec<Lit> {
        let budget = self.classes.circuit.budget;
        let failing_of = |it: &Self| {
            needed
                .iter()
                .copied()
                .filter(|lit| !it.holds(*lit, &[]))
                .collect::<Vec<_>>()
        };
        let (mut failing, deadline) = (failing_of(self), budget.spent() + MAX_STEPS);
        let (mut next, mut tried) = (0, HashSet::default());
        while let Some(&lit) = failing.get(next) {
            let mut best: Option<(Proposal, Vec<Lit>)> = None;
            for (leaf, value) in self.proposals(lit) {
                if budget.spent() > deadline || budget.is_spent() {
                    return failing;
                }
                let before = self.choose(leaf, known(value.clone()));
                let left = (self.holds(lit, &[]) && !tried.contains(&(leaf, value.clone())))
                    .then(|| failing_of(self));
                self.choose(leaf, before);
                // A change that only moves the fault is taken too, since the next may mend that.
                let limit = best
                    .as_ref()
                    .map_or(failing.len() + 1, |(_, left)| left.len());
                best = left
                    .filter(|left| left.len() < limit)
                    .map(|left| ((leaf, value), left))
                    .or(best);
                if best.as_ref().is_some_and(|(_, left)| left.is_empty()) {
                    break;
                }
            }
            next += 1;
            if let Some(((leaf, value), left)) = best {
                self.choose(leaf, known(value.clone()));
                tried.insert((leaf, value));
                (failing, next) = (left, 0);
            }
        }
        failing
    }

    fn proposals(&self, lit: Lit) -> Vec<Proposal> {
        let (terms, mut found): (Vec<Term>, _) =
            (terms_of(self.classes.circuit, lit).collect(), Vec::new());
        for term in &terms {
            let wanted = self.classes.place(*term).map(|place| self.built(place));
            let around = terms
                .iter()
                .filter_map(|it| self.value(*it, &[]))
                .flat_map(|it| neighbours(&it.value));
            let lists = terms
                .iter()
                .filter(|it| *it != term)
                .filter_map(|it| self.value(*it, &[]));
            let items = lists.flat_map(|it| {
                if let Value::List(items) = &it.value {
                    items.iter().take(BREADTH).cloned().collect()
                } else {
                    Vec::new()
                }
            });
            for target in wanted.into_iter().chain(items.chain(around).map(known)) {
                self.propose(*term, &target, MAX_DEPTH, &mut found);
            }
        }
        let mut seen = HashSet::default();
        found.retain(|proposal| seen.insert(proposal.clone()));
        found.truncate(MAX_PROPOSALS);
        found
    }

    /// Adds changes that may make the term come to `target`.
    fn propose(&self, term: Term, target: &Known, depth: u8, found: &mut Vec<Proposal>) {
        let circuit = self.classes.circuit;
        if self.is_leaf(term) {
            let value = value_of(target)
                .map(|it| ValueRef::of(it).to_plain())
                .filter(|it| circuit.sorts(term).has(Sort::of(Some(it))));
            return found.extend(value.map(|value| (term, value)));
        }
        let Shape::Computed(operation, args) = circuit.shape(term) else {
            return;
        };
        if depth == 0 || found.len() > MAX_PROPOSALS || circuit.budget.is_spent() {
            return;
        }
        if let Operation::Cases(_) = operation {
            return args
                .iter()
                .take(BREADTH)
                .for_each(|arg| self.propose(*arg, target, depth - 1, found));
        }
        let (mut values, before): (Vec<Known>, _) = (
            args.iter().map(|arg| self.value(*arg, &[])).collect(),
            self.value(term, &[]),
        );
        let is_same =
            |a: &Known, b: &Known| value_of(a).map(ValueRef::of) == value_of(b).map(ValueRef::of);
        for (place, arg) in args
            .iter()
            .enumerate()
            .filter(|(_, arg)| circuit.as_constant(**arg).is_none())
        {
            let (own, mut ranked) = (values[place].clone(), Vec::new());
            let wanted = self
                .classes
                .place(*arg)
                .and_then(|it| self.built(it))
                .map(|it| it.value.clone());
            for guess in wanted.into_iter().chain(guesses(
                &operation,
                &values,
                place,
                value_of(target),
                circuit.budget,
            )) {
                values[place] = known(guess);
                let result = apply(
                    &operation,
                    &values,
                    &|lit| self.holds(lit, &[]),
                    circuit.budget,
                );
                let is_hit = is_same(&result, target);
                let is_unusual = !self.classes.place(*arg).is_some_and(|it| {
                    self.classes.all[it]
                        .sorts
                        .has(Sort::of(value_of(&values[place])))
                });
                ranked.extend(
                    (is_hit || result.is_some() && !is_same(&result, &before))
                        .then(|| ((!is_hit, is_unusual), values[place].clone())),
                );
            }
            values[place] = own;
            ranked.sort_by_key(|(rank, _)| *rank);
            let breadth = if self.is_leaf(*arg) {
                2 * BREADTH
            } else {
                BREADTH
            };
            ranked
                .iter()
                .take(breadth)
                .for_each(|(_, guess)| self.propose(*arg, guess, depth - 1, found));
        }
    }
}
