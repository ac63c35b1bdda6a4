//! The state of one partial evaluation, and what all of its steps share: telling open from known,
//! making atoms, and keeping within limits. Each step adds its methods in a file of its own.

use std::sync::Arc;

use crate::engine::evaluate::{Evaluator, Facts};
use crate::engine::program::{Program, Rule};
use crate::expr::{MAX_STEPS, Silent};
use crate::model::answer::{Atom, Filter, Predicate};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Op, Root, Roots};
use crate::model::source::Position;
use crate::model::value::ValueRef;

/// The most tests that a plan may have.
const MAX_FILTER_SIZE: usize = 20_000;
/// A plan may take as many steps as this many decisions.
const DECISIONS_PER_PLAN: u64 = 10;
/// The most unknown parts that are kept for a plan's errors.
const MAX_UNKNOWNS: usize = 32;

/// Who answers a `rel`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RelationSource {
    /// The snapshot's own graph.
    Local,
    /// A remote checker, which cannot be asked about a resource that is left open.
    Remote,
}

/// What becomes of a `rel` on an open resource.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RelMode {
    /// It becomes the ids for which it holds, as a plan needs.
    Listed,
    /// It stays as it is written, for a person to read.
    Described,
    /// It stays as it is written, even on a known resource, since a remote checker answers it.
    Remote,
}

/// The work passed a limit on its size, or used up its budget, and so has no result.
pub(super) struct TooLarge;

/// A known part of a rule that came out absent or unknown.
pub(super) struct UnknownPart<'a> {
    pub rule: &'a Rule,
    pub expr: &'a Expr,
    /// The values of the comprehension variables around it.
    pub locals: Vec<ValueRef<'a>>,
}

/// Partially evaluates the rules for one request.
pub struct Planner<'a> {
    /// Evaluates whatever is known.
    pub evaluator: Evaluator<'a, Silent>,
    pub(super) rel_mode: RelMode,
    /// The parts of the request that are left open.
    pub(super) open: Roots,
    /// The rule that is being worked on, which atoms and errors name.
    pub(super) rule: Option<&'a Rule>,
    /// Kept to explain a plan that selects nothing.
    pub(super) unknowns: Vec<UnknownPart<'a>>,
    /// The filter for each def's number and wanted outcome, so that it is worked out once.
    pub(super) defs: HashMap<(u32, bool), Filter>,
    /// The depths of the comprehension variables that are open.
    open_locals: Vec<u32>,
}

impl<'a> Planner<'a> {
    /// A planner that leaves the `open` parts of the request open.
    pub fn new(facts: &'a Facts<'a>, rel_mode: RelMode, open: Roots) -> Self {
        facts.scratch.allow(DECISIONS_PER_PLAN * MAX_STEPS);
        Self {
            evaluator: Evaluator::new(facts, Silent),
            rel_mode,
            open,
            rule: None,
            unknowns: Vec::new(),
            defs: HashMap::default(),
            open_locals: Vec::new(),
        }
    }

    pub fn program(&self) -> &'a Program {
        &self.evaluator.facts.snapshot.program
    }

    /// Whether an expression's value may differ from one resource to the next. Every `rel` counts
    /// as open, so that `related` sees it.
    pub fn is_open(&self, expr: &Expr) -> bool {
        let defs = &self.program().defs;
        expr.any(&|part| match &part.op {
            Op::Attr { path, .. } => self.open.has(path.root),
            Op::Def(_, number) => defs
                .get(*number as usize)
                .is_some_and(|def| def.reads.meets(self.open.with(Root::Rel))),
            Op::Local(_, depth) => self.open_locals.contains(depth),
            Op::Related(_) => true,
            _ => false,
        })
    }

    /// Notes that `expr` came out absent or unknown, unless that depends on the resource.
    pub(super) fn note_unknown(&mut self, expr: &'a Expr) {
        if let Some(rule) = self.rule
            && self.unknowns.len() < MAX_UNKNOWNS
            && !self.is_open(expr)
        {
            let locals = self.evaluator.locals.clone();
            self.unknowns.push(UnknownPart { rule, expr, locals });
        }
    }

    /// The rows for which `predicate` comes out as `holds`.
    pub(super) fn atom(&self, predicate: Predicate, holds: bool) -> Filter {
        let origin = match self.rule {
            Some(rule) => [self.program().policy(rule.top).id.clone(), rule.id.clone()],
            None => Default::default(),
        };
        Filter::Atom(Arc::new(Atom {
            predicate,
            holds,
            origin,
        }))
    }

    /// An atom for a test that no plan can hold. It may yet drop out, so it is no error so far.
    pub(super) fn opaque(&self, test: &Expr, why: &str, holds: bool) -> Filter {
        let predicate = Predicate::Opaque {
            test: test.clone(),
            why: why.to_owned(),
        };
        self.atom(predicate, holds)
    }

    /// The filter, or an opaque atom in its place if it has too many tests.
    pub(super) fn bounded(&self, filter: Filter) -> Filter {
        if filter.size() <= MAX_FILTER_SIZE {
            filter
        } else {
            self.too_large()
        }
    }

    /// The opaque atom that stands for work that was given up.
    pub(super) fn too_large(&self) -> Filter {
        let test = Expr::literal("a very long condition".into(), Position::default());
        let why = "with it the plan passes the limit of 20,000 tests, or its budget";
        self.opaque(&test, why, true)
    }

    /// Charges `steps` to the plan's budget.
    pub(super) fn spend(&self, steps: usize) -> Result<(), TooLarge> {
        let scratch = &self.evaluator.facts.scratch;
        scratch.spend(steps).map_err(|_| TooLarge)
    }

    /// Charges for a known value that is about to be copied into a residual.
    pub(super) fn spend_on(&self, value: ValueRef<'_>) -> Result<(), TooLarge> {
        let scratch = &self.evaluator.facts.scratch;
        scratch.visit(value).map_err(|_| TooLarge)
    }

    /// Does `work` inside the body of a def, which sees none of the variables around its use.
    pub(super) fn within_def<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let locals = std::mem::take(&mut self.evaluator.locals);
        let open_locals = std::mem::take(&mut self.open_locals);
        let result = work(self);
        self.evaluator.locals = locals;
        self.open_locals = open_locals;
        result
    }

    /// Does `work` inside a comprehension whose variable is open.
    pub(super) fn with_open_local<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.open_locals.push(self.evaluator.locals.len() as u32);
        // This only keeps the depths of inner variables right. Nothing reads it.
        self.evaluator.locals.push(ValueRef::Absent);
        let result = work(self);
        self.evaluator.locals.pop();
        self.open_locals.pop();
        result
    }
}
