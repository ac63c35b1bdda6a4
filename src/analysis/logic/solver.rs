//! The search: solve, check what the atoms mean, learn from a contradiction, and solve again.

use super::clauses::Clauses;
use super::cube::{Cube, Justifier, Lemmas};
use super::theory::{self, Assignment};
use super::{Circuit, Label, Lit, Operation, Shape, Sort, Sorts, Term};
use crate::model::collections::HashSet;

/// How many solutions that could be neither refuted nor realised are tried before giving up.
const MAX_ATTEMPTS: usize = 30;

#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    pub label: Option<Label>,
    pub is_budget: bool,
}

pub enum Outcome<T> {
    Found(T),
    Impossible,
    Undecided(Obstacle),
}

pub struct Solver<'c> {
    circuit: &'c Circuit<'c>,
    clauses: Clauses<'c>,
    lemmas: Lemmas,
    goals: Vec<Lit>,
    /// What would make an example more ordinary, and has not proved impossible.
    wishes: Vec<Lit>,
    wished: HashSet<Lit>,
    deadline: u64,
    last_conflict: Option<Label>,
    /// Set once a solution has been ruled out without proof. From then on nothing is impossible.
    obstacle: Option<Obstacle>,
}

impl<'c> Solver<'c> {
    /// It may take `steps` of the circuit's budget.
    pub fn new(circuit: &'c Circuit<'c>, goal: Lit, steps: u64) -> Self {
        let (lemmas, goals, wishes, wished, last_conflict, obstacle) = Default::default();
        let (clauses, deadline) = (
            Clauses::new(circuit),
            circuit.budget.spent().saturating_add(steps),
        );
        let mut solver = Self {
            circuit,
            clauses,
            lemmas,
            goals,
            wishes,
            wished,
            deadline,
            last_conflict,
            obstacle,
        };
        solver.require(goal);
        solver
    }

    pub fn require(&mut self, goal: Lit) {
        self.clauses.add(&[goal], None);
        self.goals.push(goal);
    }

    /// An example will make this true too, if one can.
    pub fn wish(&mut self, wish: Lit) {
        self.wishes.extend(self.wished.insert(wish).then_some(wish));
    }

    /// Whether the goal survives all that is known of the atoms. Values for it may still not exist.
    pub fn consistent(&mut self) -> Outcome<Cube> {
        loop {
            let is_late = self.circuit.budget.spent() > self.deadline;
            match if is_late {
                None
            } else {
                self.clauses.solve(&self.wishes, self.deadline)
            } {
                None => {
                    let label = self.last_conflict.or(self.clauses.last_label());
                    return Outcome::Undecided(self.obstacle.unwrap_or(Obstacle {
                        label,
                        is_budget: true,
                    }));
                }
                Some(false) => match self
                    .wishes
                    .iter()
                    .rposition(|wish| self.clauses.is_to_blame(*wish))
                {
                    Some(place) => _ = self.wishes.remove(place),
                    None if self.wishes.is_empty() => {
                        return self
                            .obstacle
                            .map_or(Outcome::Impossible, Outcome::Undecided);
                    }
                    None => self.wishes.clear(),
                },
                Some(true) => {
                    let Some(cube) = Justifier::cube(
                        self.circuit,
                        &mut self.clauses,
                        &mut self.lemmas,
                        &self.goals,
                    ) else {
                        continue;
                    };
                    let conflicts = theory::conflicts(self.circuit, &cube);
                    if conflicts.is_empty() {
                        return Outcome::Found(cube);
                    }
                    for conflict in conflicts {
                        self.last_conflict = self.label(&conflict).or(self.last_conflict);
                        self.rule_out(&conflict);
                    }
                }
            }
        }
    }

    /// Offers values that make the goal true to `accept`, until it takes some.
    pub fn example<T>(
        &mut self,
        mut accept: impl FnMut(&Assignment<'_>) -> Option<T>,
    ) -> Outcome<T> {
        let mut attempts = 0;
        loop {
            let cube = match self.consistent() {
                Outcome::Found(cube) => cube,
                Outcome::Impossible => return Outcome::Impossible,
                Outcome::Undecided(obstacle) => return Outcome::Undecided(obstacle),
            };
            if self.wish_for_more(&cube) {
                continue;
            }
            let (assignment, mut failing) = theory::realise(self.circuit, &cube);
            if let Some(found) = accept(&assignment) {
                return Outcome::Found(found);
            }
            // What is false may only have given way to a function that cannot be reasoned about.
            failing.sort_by_key(|lit| !theory::is_opaque(self.circuit, *lit));
            if !failing
                .first()
                .is_some_and(|lit| theory::is_opaque(self.circuit, *lit))
            {
                failing.splice(
                    ..0,
                    cube.needed
                        .iter()
                        .copied()
                        .filter(|lit| theory::is_opaque(self.circuit, *lit)),
                );
            }
            let obstacle = Obstacle {
                label: self.label(&failing),
                is_budget: self.circuit.budget.is_spent(),
            };
            let obstacle = *self.obstacle.get_or_insert(obstacle);
            attempts += 1;
            if attempts == MAX_ATTEMPTS {
                return Outcome::Undecided(obstacle);
            }
            // Ruling out too much would end the search early, so it is first only wished away.
            match failing.iter().find(|lit| self.wished.insert(!**lit)) {
                Some(lit) => self.wishes.push(!*lit),
                None => self.rule_out(&cube.needed),
            }
        }
    }

    fn label(&self, lits: &[Lit]) -> Option<Label> {
        lits.iter().find_map(|lit| self.clauses.label(*lit))
    }

    fn rule_out(&mut self, lits: &[Lit]) {
        self.clauses
            .add(&lits.iter().map(|lit| !*lit).collect::<Vec<_>>(), None);
    }

    /// Whether the solution has a value of an odd sort that has not been wished away before.
    fn wish_for_more(&mut self, cube: &Cube) -> bool {
        let (circuit, before) = (self.circuit, self.wishes.len());
        for (term, _) in &cube.sorts {
            let usual = usual_sorts(circuit, *term);
            let is_met = (usual & circuit.sorts(*term))
                .iter()
                .any(|sort| self.clauses.value(circuit.is(*term, sort)) == Some(true));
            if !is_met {
                self.wish(circuit.is(*term, usual));
            }
        }
        self.wishes.len() > before
    }
}

fn usual_sorts(circuit: &Circuit<'_>, term: Term) -> Sorts {
    let expected = circuit.expected(term).without(&[Sort::Inexact]);
    match circuit.shape(term) {
        _ if circuit.sorts(term).len() <= 2 && !circuit.sorts(term).has(Sort::Unknown) => {
            Sorts::ANY
        }
        Shape::Computed(operation, _) if operation != Operation::Child => Sorts::KNOWN,
        Shape::Witness(_) if expected.len() == 0 => Sort::Text.into(),
        Shape::Witness(_) => expected,
        _ if expected.len() == 0 => Sorts::from(Sort::Text) | Sort::Absent,
        _ => expected | Sort::Absent,
    }
}
