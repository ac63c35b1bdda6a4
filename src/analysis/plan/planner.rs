//! What is left of a rule once everything but the resource is known.
//!
//! Each function takes `want`, and gives the resources for which its subject is exactly that: true or false, and
//! so not unknown. Whatever does not depend on the resource is handed to the ordinary evaluator.

use std::sync::Arc;

use crate::engine::evaluate::{Evaluator, Facts};
use crate::engine::program::Rule;
use crate::expr::{Environment, MAX_STEPS, Silent, range_items};
use crate::model::answer::{Atom, Filter, Predicate};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Function, Macro, Op, Root, Roots};
use crate::model::value::{Truth, ValueRef};

/// The most tests that a plan may have.
const MAX_FILTER_SIZE: usize = 20_000;
const MAX_DOUBTS: usize = 32;
/// What working out one test counts against the budget.
const STEPS_PER_TEST: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relations {
    /// A `rel` becomes the ids for which it holds.
    Listed,
    /// It stays as it is written.
    Described,
    Remote,
}

pub struct Planner<'a> {
    pub evaluator: Evaluator<'a, Silent>,
    pub relations: Relations,
    /// The parts of the request that are left open.
    pub open: Roots,
    /// Known parts that were absent or unknown, with their rules and the variables around them.
    pub doubts: Vec<(&'a Rule, &'a Expr, Vec<ValueRef<'a>>)>,
    /// The rule that is being worked on.
    pub rule: Option<&'a Rule>,
    /// The variables that range over a list of the resource, by depth.
    pub open_locals: Vec<u32>,
    defs: HashMap<(u32, bool), Filter>,
}

impl<'a> Planner<'a> {
    pub fn new(facts: &'a Facts<'a>, relations: Relations) -> Self {
        facts.scratch.allow(10 * MAX_STEPS);
        let (doubts, rule, open_locals, defs) = Default::default();
        Self {
            evaluator: Evaluator::new(facts, Silent),
            relations,
            open: Roots::OF_RESOURCE,
            doubts,
            rule,
            open_locals,
            defs,
        }
    }

    pub fn doubt(&mut self, expr: &'a Expr) {
        if let Some(rule) = self
            .rule
            .filter(|_| self.doubts.len() < MAX_DOUBTS && !self.is_open(expr))
        {
            self.doubts
                .push((rule, expr, self.evaluator.locals.clone()));
        }
    }

    pub fn atom(&self, predicate: Predicate, holds: bool) -> Filter {
        let program = &self.evaluator.facts.snapshot.program;
        let origin = self
            .rule
            .map(|rule| [program.policy(rule.top).id.clone(), rule.id.clone()])
            .unwrap_or_default();
        Filter::Atom(Arc::new(Atom {
            predicate,
            holds,
            origin,
        }))
    }

    pub fn opaque(&self, test: &Expr, why: &str, holds: bool) -> Filter {
        self.atom(
            Predicate::Opaque {
                test: test.clone(),
                why: why.to_owned(),
            },
            holds,
        )
    }

    pub fn bounded(&self, filter: Filter) -> Filter {
        if filter.size() <= MAX_FILTER_SIZE {
            filter
        } else {
            self.too_large()
        }
    }

    pub fn too_large(&self) -> Filter {
        let test = Expr::literal("a very long condition".into(), Default::default());
        self.opaque(
            &test,
            "with it the plan passes the limit of 20,000 tests, or its budget",
            true,
        )
    }

    /// Whether its value may differ from one resource to the next.
    pub fn is_open(&self, expr: &Expr) -> bool {
        let defs = &self.evaluator.facts.snapshot.program.defs;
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

    pub fn test(&mut self, test: &'a Expr, want: bool) -> Filter {
        let facts = self.evaluator.facts;
        if !self.is_open(test) {
            let truth = self.evaluator.test(test);
            if truth == Truth::Unknown {
                self.doubt(test);
            }
            return if facts.scratch.is_spent() {
                self.too_large()
            } else {
                (truth == want.into()).into()
            };
        }
        if facts.scratch.spend(STEPS_PER_TEST).is_err() {
            return self.too_large();
        }
        match (&test.op, &*test.args) {
            (Op::All, parts) => Filter::join(parts.iter().map(|part| self.test(part, want)), want),
            (Op::Any, parts) => Filter::join(parts.iter().map(|part| self.test(part, want)), !want),
            (Op::Not, [inner]) => self.test(inner, !want),
            // A key that matches shows that there is a map.
            (Op::If, [shape, keys, _]) if want && shape.is_call_of(Function::IsMap) => {
                self.test(keys, true)
            }
            (Op::If, [condition, then, otherwise]) => {
                let branch = |(branch, holds)| match self.test(condition, holds) {
                    Filter::Never => Filter::Never,
                    taken => Filter::all([self.test(branch, want), taken]),
                };
                let either = Filter::any([(then, true), (otherwise, false)].map(branch));
                self.bounded(either)
            }
            (Op::Def(_, number), _) => self.def(*number, want),
            (Op::Call(Function::IsMap), _) => self.predicate(test.clone(), want),
            (Op::Comprehension(kind @ (Macro::All | Macro::Exists), _), [range, body])
                if !self.is_open(range) =>
            {
                self.unrolled(range, body, (*kind == Macro::All) == want, want)
            }
            _ => match test.as_relation() {
                Some(call) => self.related(call, want),
                None => self.leaf(test, want),
            },
        }
    }

    fn def(&mut self, number: u32, want: bool) -> Filter {
        if let Some(known) = self.defs.get(&(number, want)) {
            return known.clone();
        }
        let Some(body) = self.evaluator.facts.def(number) else {
            return Filter::Never;
        };
        let filter = self.within_def(|planner| planner.test(body, want));
        let filter = self.bounded(filter);
        self.defs.insert((number, want), filter.clone());
        filter
    }

    /// A def sees none of the variables around its use.
    pub fn within_def<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = (
            std::mem::take(&mut self.evaluator.locals),
            std::mem::take(&mut self.open_locals),
        );
        let result = work(self);
        (self.evaluator.locals, self.open_locals) = outer;
        result
    }

    /// `all` or `exists` over a known list is `&&` or `||` of its body for each item.
    fn unrolled(&mut self, range: &'a Expr, body: &'a Expr, every: bool, want: bool) -> Filter {
        let Some(items) = self.evaluator.value(range).and_then(range_items) else {
            self.doubt(range);
            return Filter::Never;
        };
        let each = items.map(|item: ValueRef<'a>| {
            self.evaluator.locals.push(item);
            let filter = self.test(body, want);
            self.evaluator.locals.pop();
            filter
        });
        let joined = Filter::join(each, every);
        self.bounded(joined)
    }
}
