//! Proofs about every request: diffs, invariants, rules that do nothing, and who may.
//!
//! Each question ends in an example that the real evaluator has confirmed, in a proof that there is none, or undecided.

mod changes;
mod encode;
mod example;
mod idle;
mod invariant;
mod regions;
mod relationships;
mod who;

use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;

use serde::Serialize;

pub use self::changes::{Changes, changes};
pub use self::idle::{Idle, idle_rules};
pub use self::invariant::{Verdict, check_invariant};
pub use self::who::{Way, Who, who};
use super::logic::{Circuit, Label, Lit, Obstacle, Solver, Sort, Term};
pub use super::logic::{Effort, STRANGER, StepBudget};
use crate::expr::{Flavour, compile_regex};
use crate::model::expr::{Constant, Expr, Prepared, Root};
use crate::model::policy::RuleRef;

/// Why a search could not tell.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Undecided {
    pub why: String,
    /// The test that stood in the way, and its rule.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test: Option<String>,
    #[serde(flatten)]
    pub rule: Option<RuleRef>,
}

impl fmt::Display for Undecided {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rule
            .iter()
            .try_for_each(|rule| write!(f, "in {rule}, "))?;
        f.write_str(&self.why)
    }
}

/// What all the snapshots of one question share.
struct Prover<'a> {
    circuit: Circuit<'a>,
    /// By label.
    tests: RefCell<Vec<(Expr, Option<RuleRef>)>>,
    /// The test that was being encoded when the budget ran out.
    last_straw: Cell<Option<Label>>,
    digits: OnceCell<Term>,
}

impl<'a> Prover<'a> {
    fn new(budget: &'a StepBudget<'a>) -> Self {
        let (tests, last_straw, digits) = Default::default();
        Self {
            circuit: Circuit::new(budget),
            tests,
            last_straw,
            digits,
        }
    }

    fn label(&self, lits: [Lit; 2], test: &Expr, rule: Option<RuleRef>) {
        let mut tests = self.tests.borrow_mut();
        let is_new = lits
            .map(|lit| self.circuit.label(lit, tests.len()))
            .contains(&true);
        let is_last_straw = self.circuit.budget.is_spent() && self.last_straw.get().is_none();
        if is_last_straw {
            self.last_straw.set(Some(tests.len()));
        }
        if is_new || is_last_straw {
            self.circuit.budget.spend(4 * test.size());
            tests.push((test.clone(), rule));
        }
    }

    /// The regex that the text of every number matches.
    fn digits(&self) -> Term {
        *self.digits.get_or_init(|| {
            let source = r"\A-?[0-9]+(\.[0-9]+)?\z";
            let prepared = compile_regex(source, Flavour::Rust)
                .map(Prepared::Regex)
                .unwrap_or_default();
            self.circuit
                .prepared(Some(Constant::new(source.into(), prepared, None).into()))
        })
    }

    /// It may take half of what is left, so that one hard search leaves something for the others.
    fn solver(&self, goal: Lit) -> Solver<'_> {
        let circuit = &self.circuit;
        let mut solver = Solver::new(circuit, goal, circuit.budget.left() / 2);
        // An example that leans on no stored subject or resource says all in itself.
        solver.prefer(circuit.equal(circuit.part(Root::SubjectId), circuit.constant(STRANGER)));
        solver.prefer(circuit.is(circuit.part(Root::ResourceId), Sort::Absent));
        solver
    }

    fn undecided(&self, Obstacle { label, is_budget }: Obstacle) -> Undecided {
        let (test, rule) = label
            .or(self.last_straw.get())
            .and_then(|label| self.tests.borrow().get(label).cloned())
            .unzip();
        let test = test.map(|test| test.printed(200));
        let why = match (&test, is_budget) {
            (Some(test), true) => {
                format!("the search ran out of its budget at `{test}`; raise --budget")
            }
            (None, true) => "the search ran out of its budget; raise --budget".to_owned(),
            (Some(test), false) => format!("the search cannot tell what `{test}` can be"),
            (None, false) => {
                "the search found a request that the evaluator does not confirm".to_owned()
            }
        };
        Undecided {
            why,
            test,
            rule: rule.flatten(),
        }
    }
}
