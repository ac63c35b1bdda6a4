//! One snapshot's rules as formulas about a request that is left open.

mod attributes;
mod calls;
mod facts;
mod opaque;
mod predicates;
mod stored;

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Not;
use std::rc::Rc;

pub use self::facts::{Allowed, Fixed};
use self::stored::Stored;
use super::Prover;
use crate::analysis::logic::{Circuit, Input, Lit, Sort, Sorts, Term};
use crate::engine::Snapshot;
use crate::engine::program::Rule;
use crate::model;
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Function, Macro, Op};
use crate::model::policy::RuleRef;
use crate::model::text::Text;
use crate::model::value::Value;

/// The most combinations of its arguments' cases that one function is worked out for.
const MAX_COMBINATIONS: usize = 4_096;

/// Where a test is true, and where it is false. Elsewhere it is unknown.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Truths {
    pub yes: Lit,
    pub no: Lit,
}

impl Truths {
    pub fn get(self, want: bool) -> Lit {
        if want { self.yes } else { self.no }
    }
}

impl Not for Truths {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            yes: self.no,
            no: self.yes,
        }
    }
}

/// An expression's value for each of some sets of requests that do not overlap. For any other it is unknown.
type Cases = Vec<(Lit, Term)>;

/// An expression by its place in memory, with the variables around it.
type Site = (*const Expr, Vec<Term>);

pub struct Encoder<'a> {
    prover: &'a Prover<'a>,
    circuit: &'a Circuit<'a>,
    pub snapshot: &'a Snapshot,
    stored: Stored<'a>,
    /// Two snapshots have the same number if their relationships are the same.
    graph: i64,
    /// Variables may be anything, and not only what the files say now.
    pub opens_variables: bool,
    rule: Cell<Option<&'a Rule>>,
    locals: RefCell<Vec<Term>>,
    truths: RefCell<HashMap<Site, Truths>>,
    defs: RefCell<HashMap<u32, Rc<Cases>>>,
    assignments: RefCell<HashMap<*const model::policy::Policy, [Lit; 2]>>,
    graph_identity: OnceCell<Term>,
    file_names: OnceCell<HashMap<*const model::policy::Policy, &'a Text>>,
}

impl<'a> Encoder<'a> {
    pub fn new(prover: &'a Prover<'a>, snapshot: &'a Snapshot, graph: i64) -> Self {
        let (circuit, (rule, locals, truths, defs, assignments, graph_identity, file_names)) =
            (&prover.circuit, Default::default());
        let stored = Stored::new(circuit, snapshot);
        Self {
            prover,
            circuit,
            snapshot,
            stored,
            graph,
            opens_variables: false,
            rule,
            locals,
            truths,
            defs,
            assignments,
            graph_identity,
            file_names,
        }
    }

    pub fn locate(&self, rule: &Rule) -> RuleRef {
        let (program, policies) = (&self.snapshot.program, self.snapshot.policies());
        let names = self.file_names.get_or_init(|| {
            policies
                .map(|(file, it)| (std::sync::Arc::as_ptr(it), &file.source.name))
                .collect()
        });
        let file = names
            .get(&std::sync::Arc::as_ptr(&program.policy(rule.top).written))
            .map(|name| (*name).clone());
        let (line, policy_id) = (
            program.written(rule).at.line,
            program.policy(rule.policy).id.clone(),
        );
        RuleRef {
            file: file.unwrap_or_default(),
            line,
            policy_id,
            rule_id: rule.id.clone(),
        }
    }

    /// A test that belongs to `rule`, or to no rule.
    pub fn test(&self, rule: Option<&'a Rule>, test: &Expr) -> Truths {
        self.rule.set(rule);
        self.remembered(test)
    }

    fn remembered(&self, test: &Expr) -> Truths {
        let site = (std::ptr::from_ref(test), self.locals.borrow().clone());
        let known = self.truths.borrow().get(&site).copied();
        known.unwrap_or_else(|| {
            let truths = self.truths(test);
            self.truths.borrow_mut().insert(site, truths);
            truths
        })
    }

    fn truths(&self, test: &Expr) -> Truths {
        let circuit = self.circuit;
        match (&test.op, &*test.args) {
            (Op::All, parts) => self.every(parts.iter().map(|part| self.truths(part))),
            (Op::Any, parts) => !self.every(parts.iter().map(|part| !self.truths(part))),
            (Op::Not, [inner]) => !self.truths(inner),
            _ => {
                let (was_spent, cases) = (circuit.budget.is_spent(), self.cases(test));
                cases
                    .iter()
                    .for_each(|(_, term)| circuit.expect(*term, Sorts::BOOL));
                let [yes, no] = [Sort::True, Sort::False].map(|sort| self.where_is(&cases, sort));
                if !was_spent {
                    self.prover.label(
                        [yes, no],
                        test,
                        self.rule.get().map(|rule| self.locate(rule)),
                    );
                }
                Truths { yes, no }
            }
        }
    }

    /// Kleene's `and`.
    fn every(&self, parts: impl Iterator<Item = Truths>) -> Truths {
        let (yes, no): (Vec<Lit>, Vec<Lit>) = parts.map(|part| (part.yes, part.no)).unzip();
        Truths {
            yes: self.circuit.all(yes),
            no: self.circuit.any(no),
        }
    }

    fn where_is(&self, cases: &[(Lit, Term)], sorts: impl Into<Sorts> + Copy) -> Lit {
        self.circuit.any(
            cases
                .iter()
                .map(|(guard, term)| self.circuit.all([*guard, self.circuit.is(*term, sorts)])),
        )
    }

    fn booleans(&self, truths: Truths) -> Cases {
        [true, false]
            .map(|holds| (truths.get(holds), self.circuit.constant(Value::Bool(holds))))
            .into()
    }

    /// The cases that `then` makes of each of these.
    fn each(&self, cases: &[(Lit, Term)], then: impl Fn(Term) -> Cases) -> Cases {
        let possible = cases
            .iter()
            .filter(|(guard, _)| *guard != Lit::FALSE && self.circuit.budget.try_spend(2));
        self.merged(possible.flat_map(|(outer, term)| self.within(*outer, then(*term))))
    }

    fn within(&self, outer: Lit, cases: Cases) -> Cases {
        cases
            .into_iter()
            .map(|(inner, term)| (self.circuit.all([outer, inner]), term))
            .collect()
    }

    /// One case for each term.
    fn merged(&self, cases: impl Iterator<Item = (Lit, Term)>) -> Cases {
        let mut cases: Cases = cases.filter(|(guard, _)| *guard != Lit::FALSE).collect();
        cases.sort_unstable_by_key(|(_, term)| *term);
        cases
            .chunk_by(|a, b| a.1 == b.1)
            .map(|alike| (self.circuit.any(alike.iter().map(|it| it.0)), alike[0].1))
            .collect()
    }

    /// The value of an expression, which may be absent.
    pub fn cases(&self, expr: &Expr) -> Cases {
        let circuit = self.circuit;
        if !circuit.budget.try_spend(5) {
            return Cases::new();
        }
        match (&expr.op, &*expr.args) {
            (Op::Literal(value), _) => vec![(Lit::TRUE, circuit.constant(value.clone()))],
            (Op::Constant(constant), _)
                if let Some(origin) = constant.origin.as_ref().filter(|_| self.opens_variables) =>
            {
                vec![(
                    Lit::TRUE,
                    circuit.input(Input::Extra(format!("{origin:#}").into())),
                )]
            }
            (Op::Constant(constant), _) => {
                vec![(Lit::TRUE, circuit.prepared(Some(constant.clone())))]
            }
            (Op::Local(_, depth), _) => self
                .locals
                .borrow()
                .get(*depth as usize)
                .map(|it| (Lit::TRUE, *it))
                .into_iter()
                .collect(),
            (Op::Attr { path, is_checked }, _) => self.attribute(path, *is_checked),
            (Op::Now, _) => self.now(),
            (Op::Def(_, number), _) => self.def(*number).to_vec(),
            (Op::All | Op::Any | Op::Not, _) => self.booleans(self.truths(expr)),
            (Op::If, [condition, then, otherwise]) => {
                let taken = self.truths(condition);
                let branches = [(taken.yes, then), (taken.no, otherwise)]
                    .into_iter()
                    .filter(|(guard, _)| *guard != Lit::FALSE);
                self.merged(
                    branches.flat_map(|(guard, branch)| self.within(guard, self.cases(branch))),
                )
            }
            (Op::OrElse, [first, second]) => {
                let first = self.cases(first);
                let default = self.within(self.where_is(&first, Sort::Absent), self.cases(second));
                self.merged(self.present(&first).into_iter().chain(default))
            }
            (Op::Call(function), args) => {
                self.combinations(args, Some(*function), &|terms| self.call(*function, terms))
            }
            (Op::List, items) => {
                self.combinations(items, None, &|terms| vec![(Lit::TRUE, self.list(terms))])
            }
            (Op::Comprehension(kind @ (Macro::All | Macro::Exists), _), [range, body]) => self
                .each(&self.cases(range), |range| {
                    self.booleans(self.quantified(*kind == Macro::All, range, body))
                }),
            _ => match expr.as_relation() {
                Some(call) => self.related(call),
                None => self.opaque(expr),
            },
        }
    }

    fn present(&self, cases: &[(Lit, Term)]) -> Cases {
        self.each(cases, |term| {
            vec![(self.circuit.is(term, Sorts::PRESENT), term)]
        })
    }

    fn def(&self, number: u32) -> Rc<Cases> {
        let known = self.defs.borrow().get(&number).cloned();
        known.unwrap_or_else(|| {
            let outer = self.locals.take();
            let cases = Rc::new(
                self.snapshot
                    .program
                    .defs
                    .get(number as usize)
                    .map(|def| self.cases(&def.body))
                    .unwrap_or_default(),
            );
            self.locals.replace(outer);
            self.defs.borrow_mut().insert(number, cases.clone());
            cases
        })
    }

    /// What `then` makes of each combination of the cases of a function's arguments, or of a list's items.
    fn combinations(
        &self,
        args: &[Expr],
        function: Option<Function>,
        then: &dyn Fn(&[Term]) -> Cases,
    ) -> Cases {
        let argument = |(place, arg): (usize, &Expr)| match function.map_or(arg.is_null(), |it| {
            place == 0 && it.definition().takes_absence
        }) {
            true => self.cases(arg),
            false => self.present(&self.cases(arg)),
        };
        let mut args: Vec<Cases> = args.iter().enumerate().map(argument).collect();
        // The cases of one argument are worked through however many they are. Further ones become a single term.
        let mut count = 1_usize;
        for cases in args.iter_mut().filter(|cases| cases.len() > 1) {
            if count == 1 || count.saturating_mul(cases.len()) <= MAX_COMBINATIONS {
                count *= cases.len();
            } else {
                let term = self.circuit.cases(cases.iter().copied());
                let is_known = self.circuit.any(cases.iter().map(|(guard, _)| *guard));
                *cases = vec![(
                    self.circuit
                        .all([is_known, self.circuit.is(term, Sorts::KNOWN)]),
                    term,
                )];
            }
        }
        let combination = |mut number: usize| {
            let pick = |cases: &Cases| {
                let case = cases.get(number.checked_rem(cases.len())?).copied();
                number /= cases.len();
                case
            };
            let (guards, terms): (Vec<Lit>, Vec<Term>) =
                args.iter().map(pick).collect::<Option<_>>()?;
            let guard = Some(self.circuit.all(guards)).filter(|guard| *guard != Lit::FALSE)?;
            Some(self.within(guard, then(&terms)))
        };
        self.merged((0..count).filter_map(combination).flatten())
    }

    /// `all` or `exists`, over the items of a list or the keys of a map.
    fn quantified(&self, every: bool, range: Term, body: &Expr) -> Truths {
        let circuit = self.circuit;
        let of_item = |item: Term| {
            self.locals.borrow_mut().push(item);
            let truths = self.remembered(body);
            self.locals.borrow_mut().pop();
            if every { truths } else { !truths }
        };
        let over = |(sort, items): (Sort, Term)| {
            let is_so = circuit.is(range, sort);
            let all = if is_so == Lit::FALSE {
                Truths {
                    yes: is_so,
                    no: is_so,
                }
            } else {
                self.all_items(items, &of_item)
            };
            (circuit.all([is_so, all.yes]), circuit.all([is_so, all.no]))
        };
        let (yes, no): (Vec<Lit>, Vec<Lit>) =
            [(Sort::List, range), (Sort::Map, circuit.keys(range))]
                .into_iter()
                .map(over)
                .unzip();
        let all = Truths {
            yes: circuit.any(yes),
            no: circuit.any(no),
        };
        if every { all } else { !all }
    }

    /// Kleene's `and` over a list's items.
    fn all_items(&self, list: Term, test: &dyn Fn(Term) -> Truths) -> Truths {
        Truths {
            yes: !self.circuit.any_item(list, &|item| !test(item).yes),
            no: self.circuit.any_item(list, &|item| test(item).no),
        }
    }
}
