//! The walk over an expression tree: as a test, which gives [`Truths`], or as a value, which gives
//! [`Cases`].

use std::rc::Rc;

use super::cases::{Cases, always, flat_map, merge, present, where_covered, where_is, within};
use super::encoder::{Encoder, Occurrence};
use super::truths::Truths;
use crate::analysis::logic::{Input, Lit, Sort, Sorts, Term};
use crate::engine::program::Rule;
use crate::model::expr::{Expr, Function, Macro, Op};

/// The most combinations of its arguments' cases that one function is worked out for.
const MAX_COMBINATIONS: usize = 4_096;
const STEPS_PER_EXPRESSION: usize = 5;

impl<'a> Encoder<'a> {
    /// Encodes a test that belongs to `rule`, or to no rule.
    pub fn test(&self, rule: Option<&'a Rule>, test: &Expr) -> Truths {
        self.current_rule.set(rule);
        self.cached_truths(test)
    }

    fn cached_truths(&self, test: &Expr) -> Truths {
        let occurrence = Occurrence {
            expr: std::ptr::from_ref(test),
            locals: self.locals.borrow().clone(),
        };
        if let Some(truths) = self.tests.borrow().get(&occurrence) {
            return *truths;
        }
        let truths = self.truths(test);
        self.tests.borrow_mut().insert(occurrence, truths);
        truths
    }

    fn truths(&self, test: &Expr) -> Truths {
        let circuit = self.circuit;
        match (&test.op, &*test.args) {
            (Op::All, parts) => Truths::all(circuit, parts.iter().map(|part| self.truths(part))),
            (Op::Any, parts) => !Truths::all(circuit, parts.iter().map(|part| !self.truths(part))),
            (Op::Not, [inner]) => !self.truths(inner),
            _ => self.truths_of_value(test),
        }
    }

    /// Encodes a test that is no connective. Such tests are what an undecided search names.
    fn truths_of_value(&self, test: &Expr) -> Truths {
        let circuit = self.circuit;
        let had_steps_left = !circuit.budget.is_spent();
        let cases = self.cases(test);
        for (_, term) in &cases {
            circuit.expect(*term, Sorts::BOOL);
        }
        let yes = where_is(circuit, &cases, Sort::True);
        let no = where_is(circuit, &cases, Sort::False);
        if had_steps_left {
            let rule = self.current_rule.get().map(|rule| self.locate(rule));
            self.prover.label(&[yes, no], test, rule);
        }
        Truths { yes, no }
    }

    /// The value of an expression, which may be absent.
    pub(super) fn cases(&self, expr: &Expr) -> Cases {
        let circuit = self.circuit;
        if !circuit.budget.try_spend(STEPS_PER_EXPRESSION) {
            return Cases::new();
        }
        match (&expr.op, &*expr.args) {
            (Op::Literal(value), _) => always(circuit.constant(value.clone())),
            (Op::Constant(constant), _) => match &constant.origin {
                // It was worked out from a variable or a def, and its text names the input.
                Some(origin) if self.has_open_variables => {
                    always(circuit.input(Input::Extra(format!("{origin:#}").into())))
                }
                _ => always(circuit.prepared(Some(constant.clone()))),
            },
            (Op::Local(_, depth), _) => {
                let term = self.locals.borrow().get(*depth as usize).copied();
                term.map(always).unwrap_or_default()
            }
            (
                Op::Attr {
                    path,
                    is_checked: true,
                },
                _,
            ) => self.checked_attribute(path),
            (
                Op::Attr {
                    path,
                    is_checked: false,
                },
                _,
            ) => self.attribute(path),
            (Op::Now, _) => self.now(),
            (Op::Def(_, number), _) => self.def(*number).to_vec(),
            (Op::All | Op::Any | Op::Not, _) => self.truths(expr).into_cases(circuit),
            (Op::If, [condition, then, otherwise]) => self.conditional(condition, then, otherwise),
            (Op::OrElse, [first, default]) => self.or_else(first, default),
            (Op::Call(function), args) => self.call_with(*function, args),
            (Op::List, items) => self.list_of(items),
            (Op::Comprehension(kind @ (Macro::All | Macro::Exists), _), [range, body]) => {
                flat_map(circuit, &self.cases(range), |range| {
                    self.quantifier(*kind, range, body).into_cases(circuit)
                })
            }
            _ => match expr.as_relation() {
                Some(call) => self.related(call),
                None => self.opaque(expr),
            },
        }
    }

    /// The value of an expression as one term, which is unknown where the expression is.
    pub(super) fn single_term(&self, expr: &Expr) -> Term {
        self.circuit.cases(self.cases(expr).into_iter())
    }

    fn def(&self, number: u32) -> Rc<Cases> {
        if let Some(cases) = self.defs.borrow().get(&number) {
            return cases.clone();
        }
        // A def cannot see the variables around the place where it is used.
        let outer_locals = self.locals.take();
        let def = self.snapshot.program.defs.get(number as usize);
        let cases = Rc::new(def.map(|def| self.cases(&def.body)).unwrap_or_default());
        self.locals.replace(outer_locals);
        self.defs.borrow_mut().insert(number, cases.clone());
        cases
    }

    fn conditional(&self, condition: &Expr, then: &Expr, otherwise: &Expr) -> Cases {
        let circuit = self.circuit;
        let condition = self.truths(condition);
        let mut cases = Cases::new();
        for (guard, branch) in [(condition.yes, then), (condition.no, otherwise)] {
            if guard != Lit::FALSE {
                cases.extend(within(circuit, guard, self.cases(branch)));
            }
        }
        merge(circuit, cases)
    }

    /// `first`, or `default` where that is absent.
    fn or_else(&self, first: &Expr, default: &Expr) -> Cases {
        let circuit = self.circuit;
        let first = self.cases(first);
        let is_absent = where_is(circuit, &first, Sort::Absent);
        let default = within(circuit, is_absent, self.cases(default));
        let mut cases = present(circuit, &first);
        cases.extend(default);
        merge(circuit, cases)
    }

    fn call_with(&self, function: Function, args: &[Expr]) -> Cases {
        let mut values = Vec::with_capacity(args.len());
        for (index, arg) in args.iter().enumerate() {
            let cases = self.cases(arg);
            let may_be_absent = index == 0 && function.definition().takes_absence;
            values.push(if may_be_absent {
                cases
            } else {
                present(self.circuit, &cases)
            });
        }
        self.for_each_combination(values, &|terms| self.call(function, terms))
    }

    /// An absent item makes the list unknown, unless it is a `null` that is written out.
    fn list_of(&self, items: &[Expr]) -> Cases {
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            let cases = self.cases(item);
            values.push(if item.is_null() {
                cases
            } else {
                present(self.circuit, &cases)
            });
        }
        self.for_each_combination(values, &|terms| always(self.list(terms)))
    }

    /// What `then` makes of each combination of one case from each of `values`.
    fn for_each_combination(
        &self,
        mut values: Vec<Cases>,
        then: &dyn Fn(&[Term]) -> Cases,
    ) -> Cases {
        let circuit = self.circuit;
        // The cases of one value are worked through however many they are. A further value that
        // would make too many combinations becomes a single term.
        let mut count = 1_usize;
        for cases in values.iter_mut().filter(|cases| cases.len() > 1) {
            if count == 1 || count.saturating_mul(cases.len()) <= MAX_COMBINATIONS {
                count *= cases.len();
            } else {
                *cases = self.collapse(cases);
            }
        }
        if values.iter().any(Cases::is_empty) {
            return Cases::new();
        }
        let mut results = Cases::new();
        for number in 0..count {
            let (guards, terms) = nth_combination(&values, number);
            let guard = circuit.all(guards);
            if guard != Lit::FALSE {
                results.extend(within(circuit, guard, then(&terms)));
            }
        }
        merge(circuit, results)
    }

    /// The same value as a single case.
    fn collapse(&self, cases: &[(Lit, Term)]) -> Cases {
        let circuit = self.circuit;
        let term = circuit.cases(cases.iter().copied());
        let is_covered = where_covered(circuit, cases);
        vec![(
            circuit.all([is_covered, circuit.is(term, Sorts::KNOWN)]),
            term,
        )]
    }

    /// `all` or `exists`, over the items of a list or the keys of a map.
    fn quantifier(&self, kind: Macro, range: Term, body: &Expr) -> Truths {
        let circuit = self.circuit;
        // `exists(x, p)` is `!all(x, !p)`.
        let negate_if_exists = |truths: Truths| if kind == Macro::All { truths } else { !truths };
        let test_item = |item: Term| {
            self.locals.borrow_mut().push(item);
            let truths = self.cached_truths(body);
            self.locals.borrow_mut().pop();
            negate_if_exists(truths)
        };
        let all_if_range_is = |sort: Sort, items: Term| {
            let has_sort = circuit.is(range, sort);
            if has_sort == Lit::FALSE {
                return Truths::UNKNOWN;
            }
            let all = Truths::all_items(circuit, items, &test_item);
            Truths {
                yes: circuit.all([has_sort, all.yes]),
                no: circuit.all([has_sort, all.no]),
            }
        };
        let keys = circuit.keys(range);
        let of_list = all_if_range_is(Sort::List, range);
        let of_map = all_if_range_is(Sort::Map, keys);
        negate_if_exists(Truths {
            yes: circuit.any([of_list.yes, of_map.yes]),
            no: circuit.any([of_list.no, of_map.no]),
        })
    }
}

/// The guards and terms of one combination. `number` has a digit for each value, whose base is the
/// count of its cases, so none may be without cases.
fn nth_combination(values: &[Cases], mut number: usize) -> (Vec<Lit>, Vec<Term>) {
    let mut guards = Vec::with_capacity(values.len());
    let mut terms = Vec::with_capacity(values.len());
    for cases in values {
        let (guard, term) = cases[number % cases.len()];
        number /= cases.len();
        guards.push(guard);
        terms.push(term);
    }
    (guards, terms)
}
