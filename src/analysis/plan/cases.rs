//! The value of an expression, case by case. A resource that falls under no case leaves it unknown.

use smallvec::{SmallVec, smallvec};

use super::presence::{Fields, Lacking, is_test};
use super::residual::Planner;
use crate::expr::{Arguments, Environment, MAX_ARGUMENTS};
use crate::model::{Expr, Filter, Function, Op, Value, ValueRef};

const MAX_CASES: usize = 20_000;

#[derive(Clone)]
pub enum Residual<'a> {
    Known(ValueRef<'a>),
    /// It reads nothing but fields that the row has.
    Open(Expr),
}

/// Each holds for the resources that its filter selects. `None` if there are too many.
pub type Cases<'a> = Option<SmallVec<[(Filter, Residual<'a>); 1]>>;

fn only(residual: Residual<'_>) -> Cases<'_> {
    Some(smallvec![(Filter::Always, residual)])
}

fn known(value: Option<ValueRef<'_>>) -> Cases<'_> {
    Some(value.map(|value| (Filter::Always, Residual::Known(value))).into_iter().collect())
}

/// What stands for an unknown part inside a comprehension.
fn unknown(like: &Expr) -> Expr {
    Expr::call(Function::AS_NUMBER, [Expr::literal(Value::Null, like.at)])
}

impl Residual<'_> {
    /// `written` is what it is left of.
    fn into_expr(self, written: &Expr) -> Expr {
        match (self, &written.op) {
            (Self::Open(expr), _) => expr,
            // A regex or a pattern keeps its prepared form, but a variable is no longer known by its name.
            (Self::Known(_), Op::Constant(constant)) if constant.origin.is_none() => written.clone(),
            (Self::Known(value), _) => Expr { op: Op::Literal(value.to_value()), args: Box::default(), ..*written },
        }
    }
}

impl<'a> Planner<'a> {
    /// A test that is not made of other tests.
    pub fn leaf(&mut self, test: &'a Expr, want: bool) -> Filter {
        let mut fields = Fields::new();
        self.add_fields(test, false, &mut fields);
        let filter = self.by_presence(test, &fields, |planner, lacking| {
            let Some(cases) = planner.own_cases(test, lacking) else { return planner.too_large() };
            Filter::any(cases.into_iter().map(|(guard, residual)| match residual {
                Residual::Known(value) => Filter::all([(value == ValueRef::Bool(want)).into(), guard]),
                Residual::Open(rest) => Filter::all([planner.predicate(rest, want), guard]),
            }))
        });
        if self.evaluator.facts.scratch.is_spent() { self.too_large() } else { self.bounded(filter) }
    }

    /// The resources for which a value is present and exact, which is when it equals itself.
    pub fn is_known(&mut self, expr: &'a Expr) -> Filter {
        let mut fields = Fields::new();
        self.add_fields(expr, false, &mut fields);
        self.by_presence(expr, &fields, |planner, lacking| {
            let Some(cases) = planner.cases(expr, lacking) else { return planner.too_large() };
            Filter::any(cases.into_iter().map(|(guard, residual)| match residual {
                Residual::Known(value) => Filter::all([(!value.is_absent() && value.is_exact()).into(), guard]),
                Residual::Open(rest) => {
                    Filter::all([planner.predicate(Expr::call(Function::EQUAL, [rest.clone(), rest]), true), guard])
                }
            }))
        })
    }

    pub fn cases(&mut self, expr: &'a Expr, lacking: Lacking<'_, 'a>) -> Cases<'a> {
        if !self.is_open(expr) {
            return known(self.evaluator.value(expr));
        }
        if !is_test(expr) {
            return self.own_cases(expr, lacking);
        }
        let cases = [true, false].map(|holds| (self.test(expr, holds), Residual::Known(ValueRef::Bool(holds))));
        Some(cases.into_iter().filter(|(guard, _)| *guard != Filter::Never).collect())
    }

    fn own_cases(&mut self, expr: &'a Expr, lacking: Lacking<'_, 'a>) -> Cases<'a> {
        self.evaluator.facts.scratch.spend(1).ok()?;
        if let Some(field) = self.field(expr) {
            let is_checked = matches!(expr.op, Op::Attr { is_checked: true, .. });
            return match lacking(&field) {
                Some(value) if is_checked && self.evaluator.wrong_kind(&field, value).is_some() => known(None),
                Some(value) => known(Some(value)),
                None => only(Residual::Open(Expr::new(Op::Attr { path: field, is_checked }, [], expr.at))),
            };
        }
        match (&expr.op, &*expr.args) {
            (Op::Def(_, number), _) => {
                let body = self.evaluator.facts.def(*number)?;
                self.within_def(|planner| planner.cases(body, lacking))
            }
            (Op::If, [condition, then, otherwise]) => {
                let mut cases = SmallVec::new();
                for (branch, holds) in [(then, true), (otherwise, false)] {
                    let taken = self.test(condition, holds);
                    let within = if taken == Filter::Never { SmallVec::new() } else { self.cases(branch, lacking)? };
                    cases.extend(within.into_iter().map(|(guard, it)| (Filter::all([taken.clone(), guard]), it)));
                }
                (cases.len() <= MAX_CASES).then_some(cases)
            }
            (Op::OrElse, [first, second]) => self.each(first, lacking, |planner, residual| match residual {
                Residual::Known(ValueRef::Absent) => planner.cases(second, lacking),
                Residual::Open(rest) if rest.as_path().is_none() => {
                    only(Residual::Open(expr.with_args([rest, planner.substituted(second, lacking)?])))
                }
                present => only(present),
            }),
            (Op::Call(_) | Op::List | Op::Map, _) => self.combined(expr, &mut Vec::new(), lacking),
            _ => only(Residual::Open(self.substituted(expr, lacking)?)),
        }
    }

    /// The cases that `then` makes of each case of `expr`.
    fn each(
        &mut self,
        expr: &'a Expr,
        lacking: Lacking<'_, 'a>,
        mut then: impl FnMut(&mut Self, Residual<'a>) -> Cases<'a>,
    ) -> Cases<'a> {
        let mut cases = SmallVec::new();
        for (outer, residual) in self.cases(expr, lacking)? {
            cases
                .extend(then(self, residual)?.into_iter().map(|(inner, it)| (Filter::all([outer.clone(), inner]), it)));
            (cases.len() <= MAX_CASES).then_some(())?;
        }
        Some(cases)
    }

    /// Goes through every combination of the cases of the arguments that are not yet `chosen`.
    fn combined(&mut self, expr: &'a Expr, chosen: &mut Vec<Residual<'a>>, lacking: Lacking<'_, 'a>) -> Cases<'a> {
        let outer = chosen.len();
        // Most arguments have one case, and a long list must not nest one call for each.
        let cases = loop {
            let Some(next) = expr.args.get(chosen.len()) else { break self.applied(expr, chosen) };
            let mut cases = self.cases(next, lacking)?;
            if let [(Filter::Always, _)] = &cases[..] {
                chosen.extend(cases.pop().map(|(_, residual)| residual));
                continue;
            }
            (chosen.len() < 64).then_some(())?;
            let mut all = SmallVec::new();
            for (guard, residual) in cases {
                chosen.push(residual);
                all.extend(
                    self.combined(expr, chosen, lacking)?
                        .into_iter()
                        .map(|(inner, it)| (Filter::all([guard.clone(), inner]), it)),
                );
                chosen.pop();
                (all.len() <= MAX_CASES).then_some(())?;
            }
            break Some(all);
        };
        chosen.truncate(outer);
        cases
    }

    fn applied(&mut self, expr: &'a Expr, args: &[Residual<'a>]) -> Cases<'a> {
        let (scratch, function) = (&self.evaluator.facts.scratch, expr.as_call().map(|(function, _)| function));
        scratch.spend(args.len()).ok()?;
        let value = |arg: &Residual<'a>| if let Residual::Known(value) = arg { Some(*value) } else { None };
        let needed = args.iter().zip(&expr.args).skip(function.is_some_and(Function::takes_absence).into());
        if needed
            .filter(|(_, written)| function.is_some() || !written.is_null())
            .any(|(arg, _)| value(arg) == Some(ValueRef::Absent))
        {
            return known(None);
        }
        if let Some(function) = function.filter(|_| args.iter().all(|arg| value(arg).is_some())) {
            let values = std::array::from_fn::<_, MAX_ARGUMENTS, _>(|at| {
                args.get(at).and_then(value).unwrap_or(ValueRef::Absent)
            });
            return known(function.apply(&Arguments { values, exprs: &expr.args, scratch }).ok());
        }
        if let (Some(Function::EXISTS), [Residual::Open(field)]) = (function, args)
            && field.as_path().is_some()
        {
            return known(Some(ValueRef::Bool(true)));
        }
        args.iter().filter_map(value).try_for_each(|value| scratch.visit(value)).ok()?;
        let rest = expr.with_args(
            args.iter().zip(&expr.args).map(|(arg, written)| arg.clone().into_expr(written)).collect::<Vec<_>>(),
        );
        match rest.args.iter().map(|arg| arg.as_value().cloned()).collect::<Option<Vec<Value>>>() {
            Some(items) if rest.op == Op::List => known(Some(scratch.keep(Value::List(items)))),
            _ => only(Residual::Open(rest)),
        }
    }

    /// The expression with each part that is known put in.
    fn substituted(&mut self, expr: &'a Expr, lacking: Lacking<'_, 'a>) -> Option<Expr> {
        let facts = self.evaluator.facts;
        facts.scratch.spend(1).ok()?;
        let field = self.field(expr);
        let value = match (&field, self.is_open(expr)) {
            (Some(field), _) => lacking(field).map(Some),
            (None, is_open) => (!is_open).then(|| self.evaluator.value(expr)),
        };
        Some(match (value, field, &expr.op, &*expr.args) {
            (Some(None), ..) => unknown(expr),
            // A plain `null` would be taken for the literal, which a list may hold and `==` may ask for.
            (Some(Some(ValueRef::Absent)), ..) if !expr.is_null() => {
                Expr::over(Op::OrElse, [(); 2].map(|()| Expr::literal(Value::Null, expr.at)))
            }
            (Some(Some(value)), ..) => {
                facts.scratch.visit(value).ok().map(|()| Residual::Known(value).into_expr(expr))?
            }
            (_, Some(field), ..) => Expr::attr(field, expr.at),
            (.., Op::Def(_, number), _) => {
                let body = facts.def(*number)?;
                self.within_def(|planner| planner.substituted(body, lacking))?
            }
            (.., Op::Comprehension(..), [range, parts @ ..]) => {
                let range = self.substituted(range, lacking);
                let parts: Vec<_> =
                    self.with_open_local(|it| parts.iter().map(|part| it.substituted(part, lacking)).collect());
                expr.with_args([range].into_iter().chain(parts).collect::<Option<Vec<_>>>()?)
            }
            (.., args) => {
                expr.with_args(args.iter().map(|arg| self.substituted(arg, lacking)).collect::<Option<Vec<_>>>()?)
            }
        })
    }
}
