//! The Tseitin encoding of a circuit, for the SAT solver of the `batsat` crate.
//!
//! Each node gets a variable when a clause first mentions it. The node `g = a && b` is then defined
//! by the clauses `!g || a`, `!g || b` and `!a || !b || g`.
//!
//! An atom gets the axioms that are cheap to state at once, which saves rounds with the theory.
//! For `level == 5` they say that `level` is of exactly one sort, that the atom makes it a number,
//! and that the atom excludes `level == 6`.

use std::cell::Cell;

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};

use super::budget::{StepBudget, WithinBudget};
use super::circuit::Circuit;
use super::sort::{Sort, Sorts};
use super::term::{Atom, Label, Lit, Node, Operation, Shape, Term};
use crate::model::collections::{HashMap, HashSet};

const STEPS_PER_VARIABLE: usize = 10;
const STEPS_PER_CONFLICT: usize = 200;
const STEPS_PER_LEARNT_LITERAL: usize = 4;

/// Charges the SAT solver's work to the budget, and stops it when that runs out.
struct Meter<'c> {
    budget: &'c StepBudget<'c>,
    /// The solver also stops once the budget's count of steps has passed this.
    deadline: Cell<u64>,
    /// The first variable of the clause that the solver learnt last.
    last_learnt: Option<batsat::Var>,
}

impl Callbacks for Meter<'_> {
    fn on_new_clause(&mut self, clause: &[batsat::Lit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            self.budget
                .spend(STEPS_PER_CONFLICT + STEPS_PER_LEARNT_LITERAL * clause.len());
            self.last_learnt = clause.first().map(batsat::Lit::var);
        }
    }

    fn stop(&self) -> bool {
        !self.budget.try_spend(1) || self.budget.spent() > self.deadline.get()
    }
}

/// How one run of the SAT solver ended.
pub enum SatResult {
    Satisfiable,
    Unsatisfiable(WithinBudget),
    /// The deadline passed or the budget ran out.
    Stopped,
}

/// A SAT solver that takes the literals of a circuit.
pub struct Clauses<'c> {
    circuit: &'c Circuit<'c>,
    sat: batsat::Solver<Meter<'c>>,
    /// By the index of the node.
    variables: HashMap<usize, batsat::Var>,
    /// For each variable, the label of its node, or else of the nearest node above it.
    labels: HashMap<batsat::Var, Label>,
    /// The nodes that have a variable, but not yet the clauses that define it.
    undefined: Vec<Lit>,
    /// The terms whose axioms have been added.
    defined_terms: HashSet<Term>,
    /// For each term, a variable that is true if it equals one of the constants so far.
    equals_some_constant: HashMap<Term, batsat::Lit>,
}

impl<'c> Clauses<'c> {
    pub fn new(circuit: &'c Circuit<'c>) -> Self {
        let meter = Meter {
            budget: circuit.budget,
            deadline: Cell::new(0),
            last_learnt: None,
        };
        Self {
            circuit,
            sat: batsat::Solver::new(SolverOpts::default(), meter),
            variables: HashMap::default(),
            labels: HashMap::default(),
            undefined: Vec::new(),
            defined_terms: HashSet::default(),
            equals_some_constant: HashMap::default(),
        }
    }

    /// Requires one of the literals to be true. A node that is new to the solver gets `label`,
    /// unless it has its own.
    pub fn add(&mut self, clause: &[Lit], label: Option<Label>) {
        self.push(clause, label);
        self.define_new_nodes();
    }

    /// Adds a clause, and leaves its new nodes for [`Self::define_new_nodes`].
    fn push(&mut self, clause: &[Lit], label: Option<Label>) {
        self.circuit.budget.spend(clause.len());
        let mut clause = clause
            .iter()
            .map(|lit| self.sat_literal(*lit, label))
            .collect();
        self.sat.add_clause_reuse(&mut clause);
    }

    fn sat_literal(&mut self, lit: Lit, label: Option<Label>) -> batsat::Lit {
        let variable = match self.variables.get(&lit.node()) {
            Some(variable) => *variable,
            None => self.new_variable(lit, label),
        };
        batsat::Lit::new(variable, lit.is_positive())
    }

    fn new_variable(&mut self, lit: Lit, inherited: Option<Label>) -> batsat::Var {
        let variable = self.sat.new_var_default();
        self.variables.insert(lit.node(), variable);
        self.undefined.push(Lit::of_node(lit.node()));
        if let Some(label) = self.circuit.label_of(lit).or(inherited) {
            self.labels.insert(variable, label);
        }
        variable
    }

    fn define_new_nodes(&mut self) {
        while let Some(lit) = self.undefined.pop() {
            if !self.circuit.budget.try_spend(STEPS_PER_VARIABLE) {
                return;
            }
            let label = self.label(lit);
            match self.circuit.node(lit) {
                Node::All(parts) => self.define_conjunction(lit, &parts, label),
                Node::Atom(atom) => self.define_atom(lit, atom, label),
            }
        }
    }

    fn define_conjunction(&mut self, lit: Lit, parts: &[Lit], label: Option<Label>) {
        for part in parts {
            self.push(&[!lit, *part], label);
        }
        let parts_imply_lit: Vec<Lit> = parts.iter().map(|part| !*part).chain([lit]).collect();
        self.push(&parts_imply_lit, label);
    }

    /// Adds the axioms of the atom's terms, and what the atom implies about their sorts.
    fn define_atom(&mut self, lit: Lit, atom: Atom, label: Option<Label>) {
        let circuit = self.circuit;
        for term in atom.terms() {
            self.define_term(term, label);
        }
        let implied = match atom {
            Atom::Is(..) => Lit::TRUE,
            Atom::Equal(a, b) => {
                if circuit.is_constant(b) {
                    self.exclude_other_constants(a, lit);
                }
                self.have_same_sort(a, b, Sorts::ANY)
            }
            Atom::Less(a, b) => self.have_same_sort(a, b, Sorts::ORDERED),
            Atom::Member(list, item) => circuit.all([
                circuit.is(list, Sort::List),
                circuit.is(item, circuit.inner_sorts(list)),
            ]),
            Atom::HoldsInexact(term) => circuit.is(term, Sorts::CONTAINER),
            Atom::Exists { range, .. } => circuit.is(range, Sort::List),
        };
        self.push(&[!lit, implied], label);
    }

    fn have_same_sort(&self, a: Term, b: Term, among: Sorts) -> Lit {
        let circuit = self.circuit;
        let shared = circuit.sorts(a) & circuit.sorts(b) & among;
        let both_are = |sort: Sort| circuit.all([circuit.is(a, sort), circuit.is(b, sort)]);
        circuit.any(shared.iter().map(both_are))
    }

    /// Says that a term equals at most one constant, where `equality` compares it with a new one.
    ///
    /// This is the sequential encoding of "at most one", which takes three clauses for each
    /// constant, and not one for each pair.
    fn exclude_other_constants(&mut self, term: Term, equality: Lit) {
        let equals_this = self.sat_literal(equality, None);
        let equals_some = batsat::Lit::new(self.sat.new_var_default(), true);
        self.sat
            .add_clause_reuse(&mut vec![!equals_this, equals_some]);
        if let Some(equals_earlier) = self.equals_some_constant.insert(term, equals_some) {
            self.sat
                .add_clause_reuse(&mut vec![!equals_earlier, equals_some]);
            self.sat
                .add_clause_reuse(&mut vec![!equals_earlier, !equals_this]);
        }
    }

    /// Adds the axioms of a term and of all the terms inside it.
    fn define_term(&mut self, term: Term, label: Option<Label>) {
        let circuit = self.circuit;
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            if circuit.is_constant(term) || !self.defined_terms.insert(term) {
                continue;
            }
            self.require_exactly_one_sort(term, label);
            let Shape::Computed(operation, args) = circuit.shape(term) else {
                continue;
            };
            if operation == Operation::Child {
                // Only a map has anything under a key, and only under a string.
                let is_lookup = circuit.all([
                    circuit.is(args[0], Sort::Map),
                    circuit.is(args[1], Sort::Text),
                ]);
                self.push(&[circuit.is(term, Sort::Absent), is_lookup], label);
            }
            pending.extend(args.iter());
        }
    }

    fn require_exactly_one_sort(&mut self, term: Term, label: Option<Label>) {
        let circuit = self.circuit;
        let sorts = circuit.sorts(term).iter();
        let choices: Vec<Lit> = sorts.map(|sort| circuit.is(term, sort)).collect();
        self.push(&choices, label);
        for (index, choice) in choices.iter().enumerate() {
            for earlier in &choices[..index] {
                self.push(&[!*choice, !*earlier], label);
            }
        }
    }

    /// Finds out whether the clauses and `assumptions` can all be true. It stops when the budget's
    /// count of steps passes `deadline`.
    pub fn solve(&mut self, assumptions: &[Lit], deadline: u64) -> SatResult {
        let budget = self.circuit.budget;
        let assumptions: Vec<batsat::Lit> = assumptions
            .iter()
            .map(|lit| self.sat_literal(*lit, None))
            .collect();
        self.define_new_nodes();
        self.sat.cb().deadline.set(deadline);
        let propagations_before = self.sat.num_propagations();
        let result = self.sat.solve_limited(&assumptions);
        budget.spend((self.sat.num_propagations() - propagations_before) as usize);
        match budget.certify() {
            Some(_) if result == lbool::TRUE => SatResult::Satisfiable,
            Some(certificate) if result == lbool::FALSE => SatResult::Unsatisfiable(certificate),
            _ => SatResult::Stopped,
        }
    }

    /// Whether the last solution makes the literal true. It says nothing about a node that has
    /// been added since, so then neither the literal nor its negation is true.
    pub fn is_true(&self, lit: Lit) -> bool {
        if lit.is_constant() {
            return lit == Lit::TRUE;
        }
        let Some(variable) = self.variables.get(&lit.node()) else {
            return false;
        };
        let value = self.sat.get_model().get(variable.idx() as usize);
        value.is_some_and(|value| (*value == lbool::TRUE) == lit.is_positive())
    }

    /// Whether this assumption is among those that made the last run unsatisfiable.
    pub fn is_in_unsat_core(&self, assumption: Lit) -> bool {
        self.variables
            .get(&assumption.node())
            .is_some_and(|variable| self.sat.unsat_core_contains_var(*variable))
    }

    fn label(&self, lit: Lit) -> Option<Label> {
        self.labels.get(self.variables.get(&lit.node())?).copied()
    }

    /// The label of the first of these literals that has one.
    pub fn first_label(&self, lits: &[Lit]) -> Option<Label> {
        lits.iter().find_map(|lit| self.label(*lit))
    }

    /// The label of what the SAT solver last worked on.
    pub fn last_label(&self) -> Option<Label> {
        self.labels.get(&self.sat.cb().last_learnt?).copied()
    }
}
