//! The loop of lazy SMT: solve, check what the atoms mean, learn from a conflict, and solve again.
//!
//! The theory is sound but not complete. It may find neither a conflict in a solution nor values
//! for it. The solver then tries other solutions, but can no longer answer "impossible".
//!
//! Preferences make examples read well. They are passed to the SAT solver as assumptions, and are
//! dropped one by one when they stand in the way, so they never change what is possible.

use super::budget::WithinBudget;
use super::circuit::Circuit;
use super::clauses::{Clauses, SatResult};
use super::cube::{Cube, Justifier, Lemmas};
use super::sort::{Sort, Sorts};
use super::term::{Label, Lit, Operation, Shape, Term};
use super::theory::{self, Assignment};
use crate::model::collections::HashSet;

/// How many solutions that yield neither a conflict nor an example are tried before giving up.
const MAX_ATTEMPTS: usize = 30;

/// Why a search is undecided.
#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    /// The part of the formula that stood in the way, if that is known.
    pub label: Option<Label>,
    /// Whether it ran out of steps, so that a larger budget might help.
    pub is_budget: bool,
}

/// How a search ended.
pub enum SearchResult<T> {
    Found(T),
    /// It is proved that no values make the goal true.
    Impossible(WithinBudget),
    Undecided(Obstacle),
}

/// One search for values that make a goal true.
pub struct Solver<'c> {
    circuit: &'c Circuit<'c>,
    clauses: Clauses<'c>,
    lemmas: Lemmas,
    goals: Vec<Lit>,
    /// The preferences that have not been dropped, the most important first.
    preferences: Vec<Lit>,
    /// Every preference so far, so that one that was dropped does not come back.
    ever_preferred: HashSet<Lit>,
    /// The search stops once the budget's count of steps has passed this.
    deadline: u64,
    last_conflict: Option<Label>,
    /// Why the first solution that yielded no example failed.
    ///
    /// INVARIANT: it is set before a solution is ruled out without proof, and once it is set the
    /// search never answers "impossible".
    obstacle: Option<Obstacle>,
}

impl<'c> Solver<'c> {
    /// A search that may take `steps` from the circuit's budget.
    pub fn new(circuit: &'c Circuit<'c>, goal: Lit, steps: u64) -> Self {
        let mut solver = Self {
            circuit,
            clauses: Clauses::new(circuit),
            lemmas: Lemmas::default(),
            goals: Vec::new(),
            preferences: Vec::new(),
            ever_preferred: HashSet::default(),
            deadline: circuit.budget.spent().saturating_add(steps),
            last_conflict: None,
            obstacle: None,
        };
        solver.require(goal);
        solver
    }

    /// Adds a further goal, which every solution from now on must make true.
    pub fn require(&mut self, goal: Lit) {
        self.clauses.add(&[goal], None);
        self.goals.push(goal);
    }

    /// Asks for an example that makes this true too, if one can. Returns false, and does nothing,
    /// if it has been asked for before.
    pub fn prefer(&mut self, preference: Lit) -> bool {
        let is_new = self.ever_preferred.insert(preference);
        if is_new {
            self.preferences.push(preference);
        }
        is_new
    }

    /// Looks for a solution in which the theory finds no conflict. There may still be no values
    /// for it, so only "impossible" is certain.
    pub fn consistent(&mut self) -> SearchResult<Cube> {
        while self.circuit.budget.spent() <= self.deadline {
            match self.clauses.solve(&self.preferences, self.deadline) {
                SatResult::Stopped => break,
                SatResult::Unsatisfiable(certificate) if self.preferences.is_empty() => {
                    return match self.obstacle {
                        Some(obstacle) => SearchResult::Undecided(obstacle),
                        None => SearchResult::Impossible(certificate),
                    };
                }
                SatResult::Unsatisfiable(_) => self.drop_preference(),
                SatResult::Satisfiable => {
                    if let Some(cube) = self.check_solution() {
                        return SearchResult::Found(cube);
                    }
                }
            }
        }
        let out_of_steps = Obstacle {
            label: self.last_conflict.or(self.clauses.last_label()),
            is_budget: true,
        };
        SearchResult::Undecided(self.obstacle.unwrap_or(out_of_steps))
    }

    /// Drops the last preference that had a part in the failure, or all of them if none had.
    fn drop_preference(&mut self) {
        let is_in_core = |preference: &Lit| self.clauses.is_in_unsat_core(*preference);
        match self.preferences.iter().rposition(is_in_core) {
            Some(index) => {
                self.preferences.remove(index);
            }
            None => self.preferences.clear(),
        }
    }

    /// The cube of the SAT solver's solution. `None` if the solver has to run again, as it does
    /// after a new lemma or a conflict.
    fn check_solution(&mut self) -> Option<Cube> {
        let justifier = Justifier::new(self.circuit, &mut self.clauses, &mut self.lemmas);
        let cube = justifier.cube(&self.goals)?;
        let conflicts = theory::conflicts(self.circuit, &cube);
        if conflicts.is_empty() {
            return Some(cube);
        }
        for conflict in conflicts {
            self.last_conflict = self.clauses.first_label(&conflict).or(self.last_conflict);
            self.rule_out(&conflict);
        }
        None
    }

    /// Offers values that should make the goal true to `accept`, until it takes some.
    pub fn example<T>(
        &mut self,
        mut accept: impl FnMut(&Assignment<'_>) -> Option<T>,
    ) -> SearchResult<T> {
        let mut attempts = 0;
        loop {
            let cube = match self.consistent() {
                SearchResult::Found(cube) => cube,
                SearchResult::Impossible(certificate) => {
                    return SearchResult::Impossible(certificate);
                }
                SearchResult::Undecided(obstacle) => return SearchResult::Undecided(obstacle),
            };
            if self.prefer_usual_sorts(&cube) {
                continue;
            }
            let (assignment, failing) = theory::find_values(self.circuit, &cube);
            if let Some(found) = accept(&assignment) {
                return SearchResult::Found(found);
            }
            let suspects = self.suspects(&cube, failing);
            let obstacle = *self.obstacle.get_or_insert(Obstacle {
                label: self.clauses.first_label(&suspects),
                is_budget: self.circuit.budget.is_spent(),
            });
            attempts += 1;
            if attempts == MAX_ATTEMPTS {
                return SearchResult::Undecided(obstacle);
            }
            self.steer_away(&cube, &suspects);
        }
    }

    /// The literals that may be why a cube yielded no example, the likeliest first. `failing` are
    /// those that its values left false.
    fn suspects(&self, cube: &Cube, failing: Vec<Lit>) -> Vec<Lit> {
        let is_opaque = |lit: &Lit| theory::is_opaque(self.circuit, *lit);
        let (mut suspects, others): (Vec<Lit>, Vec<Lit>) = failing.into_iter().partition(is_opaque);
        if suspects.is_empty() {
            // The false ones may have been given up to satisfy a function that the theory cannot
            // reason about.
            suspects.extend(cube.needed.iter().copied().filter(is_opaque));
        }
        suspects.extend(others);
        suspects
    }

    /// Makes the next solution differ from this one. Ruling out too much would end the search
    /// early, so it first only prefers the opposite of a suspect.
    fn steer_away(&mut self, cube: &Cube, suspects: &[Lit]) {
        for suspect in suspects {
            if self.prefer(!*suspect) {
                return;
            }
        }
        self.rule_out(&cube.needed);
    }

    /// Adds the blocking clause which says that these are not all true.
    fn rule_out(&mut self, lits: &[Lit]) {
        let clause: Vec<Lit> = lits.iter().map(|lit| !*lit).collect();
        self.clauses.add(&clause, None);
    }

    /// Prefers a usual sort for each term to which the solution gives an odd one. Returns whether
    /// any of those preferences is new.
    fn prefer_usual_sorts(&mut self, cube: &Cube) -> bool {
        let circuit = self.circuit;
        let mut has_new = false;
        for term in cube.terms() {
            let usual = usual_sorts(circuit, term);
            let is_usual = (usual & circuit.sorts(term))
                .iter()
                .any(|sort| self.clauses.is_true(circuit.is(term, sort)));
            if !is_usual {
                has_new |= self.prefer(circuit.is(term, usual));
            }
        }
        has_new
    }
}

/// The sorts that would not surprise the reader of an example.
fn usual_sorts(circuit: &Circuit<'_>, term: Term) -> Sorts {
    let possible = circuit.sorts(term);
    if possible.len() <= 2 && !possible.has(Sort::Unknown) {
        return Sorts::ANY;
    }
    let mut expected = circuit.expected(term).without(&[Sort::Inexact]);
    if expected.is_empty() {
        expected = Sort::Text.into();
    }
    match circuit.shape(term) {
        Shape::Computed(operation, _) if operation != Operation::Child => Sorts::KNOWN,
        Shape::Witness(_) => expected,
        _ => expected | Sort::Absent,
    }
}
