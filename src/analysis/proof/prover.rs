//! What all the snapshots and searches of one question share.
//!
//! That is the circuit, and a record of which test each part of it came from. The solver knows
//! those parts only by their labels, which are turned back into tests and rules here.

use std::cell::{Cell, OnceCell, RefCell};

use super::undecided::Undecided;
use crate::analysis::logic::{
    Circuit, Label, Lit, Obstacle, STRANGER, Solver, Sort, StepBudget, Term,
};
use crate::expr::{Flavour, compile_regex};
use crate::model::expr::{Constant, Expr, Prepared, Root};
use crate::model::policy::RuleRef;

/// What it costs to keep a copy of a test, for each unit of its size.
const STEPS_PER_EXPR_NODE: usize = 4;
/// How much of a test a message quotes.
const MAX_QUOTED_LENGTH: usize = 200;
const NUMBER_PATTERN: &str = r"\A-?[0-9]+(\.[0-9]+)?\z";

/// Where a labelled part of the circuit came from.
struct LabelledTest {
    test: Expr,
    rule: Option<RuleRef>,
}

/// The state of one question.
pub struct Prover<'a> {
    pub circuit: Circuit<'a>,
    /// Indexed by label.
    tests: RefCell<Vec<LabelledTest>>,
    /// The test that was being encoded when the budget ran out.
    ran_out_at: Cell<Option<Label>>,
    number_regex: OnceCell<Term>,
}

impl<'a> Prover<'a> {
    pub fn new(budget: &'a StepBudget<'a>) -> Self {
        Self {
            circuit: Circuit::new(budget),
            tests: RefCell::default(),
            ran_out_at: Cell::new(None),
            number_regex: OnceCell::new(),
        }
    }

    /// Records that `lits` encode `test`, so that an undecided search can name it.
    pub fn label(&self, lits: &[Lit], test: &Expr, rule: Option<RuleRef>) {
        let budget = self.circuit.budget;
        let mut tests = self.tests.borrow_mut();
        let label = tests.len();
        let mut is_used = false;
        for lit in lits {
            is_used |= self.circuit.label(*lit, label);
        }
        if budget.is_spent() && self.ran_out_at.get().is_none() {
            self.ran_out_at.set(Some(label));
            is_used = true;
        }
        if is_used {
            budget.spend(STEPS_PER_EXPR_NODE * test.size());
            tests.push(LabelledTest {
                test: test.clone(),
                rule,
            });
        }
    }

    /// The regex that the text of every number matches.
    pub fn number_regex(&self) -> Term {
        *self.number_regex.get_or_init(|| {
            let prepared = compile_regex(NUMBER_PATTERN, Flavour::Rust)
                .map(Prepared::Regex)
                .unwrap_or_default();
            let constant = Constant::new(NUMBER_PATTERN.into(), prepared, None);
            self.circuit.prepared(Some(constant.into()))
        })
    }

    /// A search for `goal`. It may take half of the steps that are left, so that one hard search
    /// leaves something for the others.
    pub fn solver(&self, goal: Lit) -> Solver<'_> {
        let circuit = &self.circuit;
        let mut solver = Solver::new(circuit, goal, circuit.budget.left() / 2);
        // An example that relies on no stored subject or resource can be read on its own.
        solver.prefer(circuit.equal(circuit.part(Root::SubjectId), circuit.constant(STRANGER)));
        solver.prefer(circuit.is(circuit.part(Root::ResourceId), Sort::Absent));
        solver
    }

    /// Puts the solver's obstacle into words.
    pub fn explain(&self, obstacle: Obstacle) -> Undecided {
        let tests = self.tests.borrow();
        let source = obstacle
            .label
            .or(self.ran_out_at.get())
            .and_then(|label| tests.get(label));
        let test = source.map(|source| source.test.printed(MAX_QUOTED_LENGTH));
        let why = match (&test, obstacle.is_budget) {
            (Some(test), true) => {
                format!("the search ran out of its budget at `{test}`; raise --budget")
            }
            (None, true) => "the search ran out of its budget; raise --budget".to_owned(),
            (Some(test), false) => format!("the search cannot tell what `{test}` can be"),
            (None, false) => {
                "the search found a request that the evaluator does not confirm".to_owned()
            }
        };
        let rule = source.and_then(|source| source.rule.clone());
        Undecided { why, test, rule }
    }
}
