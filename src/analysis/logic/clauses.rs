//! A circuit as the clauses of a SAT solver, with those facts about its atoms that are cheap to say at once.

use std::cell::Cell;

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};

use super::term::{Atom, Node};
use super::{Circuit, Label, Lit, Operation, Shape, Sort, Sorts, StepBudget, Term};
use crate::model::collections::{HashMap, HashSet};

const STEPS_PER_VARIABLE: usize = 10;
const STEPS_PER_CONFLICT: usize = 200;

/// Makes the solver pay for its work.
struct Meter<'c> {
    budget: &'c StepBudget<'c>,
    /// It stops once the budget has spent this much.
    deadline: Cell<u64>,
    last_learnt: Option<batsat::Var>,
}

impl Callbacks for Meter<'_> {
    fn on_new_clause(&mut self, clause: &[batsat::Lit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            self.budget.spend(STEPS_PER_CONFLICT + 4 * clause.len());
            self.last_learnt = clause.first().map(batsat::Lit::var);
        }
    }

    fn stop(&self) -> bool {
        !self.budget.spend(1) || self.budget.spent() > self.deadline.get()
    }
}

pub struct Clauses<'c> {
    circuit: &'c Circuit<'c>,
    sat: batsat::Solver<Meter<'c>>,
    variables: HashMap<usize, batsat::Var>,
    /// By variable: the label of its node, or of the nearest one above it.
    labels: HashMap<batsat::Var, Label>,
    /// Nodes that have a variable, and no clauses yet.
    waiting: Vec<Lit>,
    terms: HashSet<Term>,
    /// For each term, a variable that is true if it equals one of the constants so far.
    pinned: HashMap<Term, batsat::Lit>,
}

impl<'c> Clauses<'c> {
    pub fn new(circuit: &'c Circuit<'c>) -> Self {
        let meter = Meter {
            budget: circuit.budget,
            deadline: Cell::new(0),
            last_learnt: None,
        };
        let (variables, labels, waiting, terms, pinned) = Default::default();
        Self {
            circuit,
            sat: batsat::Solver::new(SolverOpts::default(), meter),
            variables,
            labels,
            waiting,
            terms,
            pinned,
        }
    }

    /// One of these must be true. What is new in them gets `label`, unless it has its own.
    pub fn add(&mut self, clause: &[Lit], label: Option<Label>) {
        self.push(clause, label);
        self.define_waiting();
    }

    fn literal(&mut self, lit: Lit, label: Option<Label>) -> batsat::Lit {
        let variable = *self.variables.entry(lit.node()).or_insert_with(|| {
            let variable = self.sat.new_var_default();
            self.waiting.push(Lit::of_node(lit.node()));
            self.labels.extend(
                self.circuit
                    .label_of(lit)
                    .or(label)
                    .map(|label| (variable, label)),
            );
            variable
        });
        batsat::Lit::new(variable, lit.is_positive())
    }

    fn push(&mut self, clause: &[Lit], label: Option<Label>) {
        self.circuit.budget.spend(clause.len());
        let mut clause = clause.iter().map(|lit| self.literal(*lit, label)).collect();
        self.sat.add_clause_reuse(&mut clause);
    }

    fn define_waiting(&mut self) {
        while let Some(lit) = self
            .waiting
            .pop()
            .filter(|_| self.circuit.budget.spend(STEPS_PER_VARIABLE))
        {
            let label = self.label(lit);
            match self.circuit.node(lit) {
                Node::All(parts) => {
                    parts
                        .iter()
                        .for_each(|part| self.push(&[!lit, *part], label));
                    self.push(
                        &parts
                            .iter()
                            .map(|part| !*part)
                            .chain([lit])
                            .collect::<Vec<_>>(),
                        label,
                    );
                }
                Node::Atom(atom) => self.define_atom(lit, atom, label),
            }
        }
    }

    fn define_atom(&mut self, lit: Lit, atom: Atom, label: Option<Label>) {
        let circuit = self.circuit;
        atom.terms().for_each(|term| self.define_term(term, label));
        let implied = match atom {
            Atom::Is(..) => Lit::TRUE,
            Atom::Equal(a, b) | Atom::Less(a, b) => {
                let is_order = matches!(atom, Atom::Less(..));
                if !is_order && circuit.as_constant(b).is_some() {
                    self.pin(a, lit);
                }
                let shared = circuit.sorts(a)
                    & circuit.sorts(b)
                    & if is_order { Sorts::ORDERED } else { Sorts::ANY };
                circuit.any(
                    shared
                        .iter()
                        .map(|sort| circuit.all([circuit.is(a, sort), circuit.is(b, sort)])),
                )
            }
            Atom::Member(list, item) => circuit.all([
                circuit.is(list, Sort::List),
                circuit.is(item, circuit.inner_sorts(list)),
            ]),
            Atom::HoldsInexact(term) => circuit.is(term, Sorts::CONTAINER),
            Atom::Exists { range, .. } => circuit.is(range, Sort::List),
        };
        self.push(&[!lit, implied], label);
    }

    /// A term equals at most one constant.
    fn pin(&mut self, term: Term, equals: Lit) {
        let (equals, so_far) = (
            self.literal(equals, None),
            batsat::Lit::new(self.sat.new_var_default(), true),
        );
        self.sat.add_clause_reuse(&mut vec![!equals, so_far]);
        if let Some(before) = self.pinned.insert(term, so_far) {
            self.sat.add_clause_reuse(&mut vec![!before, so_far]);
            self.sat.add_clause_reuse(&mut vec![!before, !equals]);
        }
    }

    /// A term is of exactly one sort, and only a map has anything under a key.
    fn define_term(&mut self, term: Term, label: Option<Label>) {
        let (circuit, mut waiting) = (self.circuit, vec![term]);
        while let Some(term) = waiting.pop() {
            if circuit.as_constant(term).is_some() || !self.terms.insert(term) {
                continue;
            }
            let sorts: Vec<Lit> = circuit
                .sorts(term)
                .iter()
                .map(|sort| circuit.is(term, sort))
                .collect();
            self.push(&sorts, label);
            for (place, sort) in sorts.iter().enumerate() {
                sorts[..place]
                    .iter()
                    .for_each(|other| self.push(&[!*sort, !*other], label));
            }
            let Shape::Computed(operation, args) = circuit.shape(term) else {
                continue;
            };
            if operation == Operation::Child {
                let is_possible = circuit.all([
                    circuit.is(args[0], Sort::Map),
                    circuit.is(args[1], Sort::Text),
                ]);
                self.push(&[circuit.is(term, Sort::Absent), is_possible], label);
            }
            waiting.extend(args.iter());
        }
    }

    /// Whether all clauses and `assumed` can be true together. `None` if the budget reaches `deadline` first.
    pub fn solve(&mut self, assumed: &[Lit], deadline: u64) -> Option<bool> {
        let assumed: Vec<batsat::Lit> =
            assumed.iter().map(|lit| self.literal(*lit, None)).collect();
        self.define_waiting();
        self.sat.cb().deadline.set(deadline);
        let before = self.sat.num_propagations();
        let result = self.sat.solve_limited(&assumed);
        let is_trusted = self
            .circuit
            .budget
            .spend((self.sat.num_propagations() - before) as usize);
        (is_trusted && result != lbool::UNDEF).then_some(result == lbool::TRUE)
    }

    /// Its value in the last solution. `None` if it has been added since.
    pub fn value(&self, lit: Lit) -> Option<bool> {
        if lit.node() == 0 {
            return Some(lit == Lit::TRUE);
        }
        let value = self
            .sat
            .get_model()
            .get(self.variables.get(&lit.node())?.idx() as usize)?;
        Some((*value == lbool::TRUE) == lit.is_positive())
    }

    /// Whether this assumption had a part in the last failure.
    pub fn is_to_blame(&self, assumed: Lit) -> bool {
        self.variables
            .get(&assumed.node())
            .is_some_and(|variable| self.sat.unsat_core_contains_var(*variable))
    }

    pub fn label(&self, lit: Lit) -> Option<Label> {
        self.labels.get(self.variables.get(&lit.node())?).copied()
    }

    /// What the solver last worked on.
    pub fn last_label(&self) -> Option<Label> {
        self.labels.get(&self.sat.cb().last_learnt?).copied()
    }
}
