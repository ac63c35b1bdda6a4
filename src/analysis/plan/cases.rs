//! The value of an expression, case by case. A resource that falls under no case leaves it unknown.

use smallvec::{SmallVec, smallvec};

use super::planner::Planner;
use super::presence::{Fields, Lacking, is_test};
use super::spelling;
use crate::expr::{Arguments, Environment};
use crate::model::answer::{Filter, Predicate};
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::value::{Map, Value, ValueRef};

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
    Some(
        value
            .map(|value| (Filter::Always, Residual::Known(value)))
            .into_iter()
            .collect(),
    )
}

/// What a key finds in a map: each value, and the keys that it is or is not among.
pub fn keys_by_value(map: &Map) -> Vec<(&Value, Vec<Value>, bool)> {
    let (mut found, mut places, mut all) =
        (Vec::<(_, Vec<_>, _)>::new(), HashMap::default(), Vec::new());
    for (key, value) in map.iter().filter(|(_, value)| **value != Value::Null) {
        let place = *places.entry(value).or_insert(found.len());
        found.extend((place == found.len()).then(|| (value, Vec::new(), true)));
        found[place].1.push(Value::Text(key.clone()));
        all.push(Value::Text(key.clone()));
    }
    found.push((&Value::Null, all, false));
    found
}

impl Residual<'_> {
    /// `written` is what it is left of.
    fn into_expr(self, written: &Expr) -> Expr {
        match (self, &written.op) {
            (Self::Open(expr), _) => expr,
            // A regex or a pattern keeps its prepared form, but a variable is no longer known by its name.
            (Self::Known(_), Op::Constant(constant)) if constant.origin.is_none() => {
                written.clone()
            }

            (Self::Known(value), _) => Expr {
                op: Op::Literal(value.to_value()),
                args: Box::default(),
                ..*written
            },
        }
    }
}

impl<'a> Planner<'a> {
    /// A test that is not made of other tests.
    pub fn leaf(&mut self, test: &'a Expr, want: bool) -> Filter {
        let mut fields = Fields::new();
        self.add_fields(test, false, &mut fields);
        let filter = self.by_presence((test, want), &fields, |planner, lacking| {
            let Some(cases) = planner.own_cases(test, lacking) else {
                return planner.too_large();
            };
            Filter::any(cases.into_iter().map(|(guard, residual)| match residual {
                Residual::Known(value) => {
                    Filter::all([(value == ValueRef::Bool(want)).into(), guard])
                }
                Residual::Open(rest) => Filter::all([planner.predicate(rest, want), guard]),
            }))
        });
        if self.evaluator.facts.scratch.is_spent() {
            self.too_large()
        } else {
            self.bounded(filter)
        }
    }

    /// The resources for which a value is present and exact, which is when it equals itself.
    pub fn is_known(&mut self, expr: &'a Expr) -> Filter {
        let mut fields = Fields::new();
        self.add_fields(expr, false, &mut fields);
        let test = Expr::call(Function::Equal, [expr.clone(), expr.clone()]);
        self.by_presence((&test, true), &fields, |planner, lacking| {
            let Some(cases) = planner.cases(expr, lacking) else {
                return planner.too_large();
            };
            Filter::any(cases.into_iter().map(|(guard, residual)| match residual {
                Residual::Known(value) => {
                    Filter::all([(!value.is_absent() && value.is_exact()).into(), guard])
                }
                Residual::Open(rest) => Filter::all([planner.equals_itself(&rest), guard]),
            }))
        })
    }

    pub fn cases(&mut self, expr: &'a Expr, lacking: Lacking<'_, 'a>) -> Cases<'a> {
        if !self.is_open(expr) {
            let value = self.evaluator.value(expr);
            if value.is_none() {
                self.doubt(expr);
            }
            return known(value);
        }
        if !is_test(expr) {
            return self.own_cases(expr, lacking);
        }
        let cases = [true, false].map(|holds| {
            (
                self.test(expr, holds),
                Residual::Known(ValueRef::Bool(holds)),
            )
        });
        Some(
            cases
                .into_iter()
                .filter(|(guard, _)| *guard != Filter::Never)
                .collect(),
        )
    }

    fn own_cases(&mut self, expr: &'a Expr, lacking: Lacking<'_, 'a>) -> Cases<'a> {
        self.evaluator.facts.scratch.spend(1).ok()?;
        if let Some(field) = self.field(expr) {
            let is_checked = matches!(
                expr.op,
                Op::Attr {
                    is_checked: true,
                    ..
                }
            );
            return match lacking(&field) {
                Some(value) if is_checked && self.evaluator.wrong_kind(&field, value).is_some() => {
                    known(None)
                }
                Some(ValueRef::Absent) if is_checked => {
                    let maps = (1..field.keys.len()).map(|length| Path {
                        root: field.root,
                        keys: field.keys[..length].into(),
                    });
                    let are_maps = Filter::all(maps.map(|map| self.map_or_absent(expr, &map)));
                    Some(smallvec![(are_maps, Residual::Known(ValueRef::Absent))])
                }
                Some(value) => known(Some(value)),
                None => {
                    let open = Expr::new(
                        Op::Attr {
                            path: field.clone(),
                            is_checked,
                        },
                        [],
                        expr.at,
                    );
                    let is_so = match self
                        .kind_of(&open)
                        .filter(|_| field.root == Root::ResourceAttrs)
                    {
                        Some(kind) => self.atom(
                            Predicate::OfKind {
                                field,
                                kind,
                                is_spelt_out: expr.is_typed,
                            },
                            true,
                        ),
                        None => Filter::Always,
                    };
                    Some(smallvec![(is_so, Residual::Open(open))])
                }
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
                    let within = if taken == Filter::Never {
                        SmallVec::new()
                    } else {
                        self.cases(branch, lacking)?
                    };
                    cases.extend(
                        within
                            .into_iter()
                            .map(|(guard, it)| (Filter::all([taken.clone(), guard]), it)),
                    );
                }
                (cases.len() <= MAX_CASES).then_some(cases)
            }
            (Op::OrElse, [first, second]) => {
                self.each(first, lacking, |planner, residual| match residual {
                    Residual::Known(ValueRef::Absent) => planner.cases(second, lacking),
                    Residual::Open(rest) if rest.as_path().is_none() => only(Residual::Open(
                        expr.with_args([rest, planner.substituted(second, lacking)?]),
                    )),
                    present => only(present),
                })
            }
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
            cases.extend(
                then(self, residual)?
                    .into_iter()
                    .map(|(inner, it)| (Filter::all([outer.clone(), inner]), it)),
            );
            (cases.len() <= MAX_CASES).then_some(())?;
        }
        Some(cases)
    }

    /// Goes through every combination of the cases of the arguments that are not yet `chosen`.
    fn combined(
        &mut self,
        expr: &'a Expr,
        chosen: &mut Vec<Residual<'a>>,
        lacking: Lacking<'_, 'a>,
    ) -> Cases<'a> {
        let outer = chosen.len();
        // Most arguments have one case, and a long list must not nest one call for each.
        let cases = loop {
            let Some(next) = expr.args.get(chosen.len()) else {
                break self.applied(expr, chosen);
            };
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
        let (scratch, function) = (
            &self.evaluator.facts.scratch,
            expr.as_call().map(|(function, _)| function),
        );
        scratch.spend(args.len()).ok()?;
        let value = |arg: &Residual<'a>| {
            if let Residual::Known(value) = arg {
                Some(*value)
            } else {
                None
            }
        };
        let needed = args.iter().zip(&expr.args).skip(
            function
                .is_some_and(|function| function.definition().takes_absence)
                .into(),
        );
        let mut needed = needed.filter(|(_, written)| function.is_some() || !written.is_null());
        if let Some((_, written)) = needed.find(|(arg, _)| value(arg) == Some(ValueRef::Absent)) {
            self.doubt(written);
            return known(None);
        }
        if let Some(function) = function.filter(|_| args.iter().all(|arg| value(arg).is_some())) {
            return known(
                function
                    .apply(&Arguments::of(expr, args.iter().filter_map(value), scratch))
                    .ok(),
            );
        }
        if let (Some(Function::Exists), [Residual::Open(field)]) = (function, args)
            && field.as_path().is_some()
        {
            return known(Some(ValueRef::Bool(true)));
        }
        args.iter()
            .filter_map(value)
            .try_for_each(|value| scratch.visit(value))
            .ok()?;
        match (function, args) {
            (
                Some(Function::ChainedIndex),
                [Residual::Known(ValueRef::Absent), Residual::Open(key)],
            ) => {
                return Some(smallvec![(
                    self.equals_itself(key),
                    Residual::Known(ValueRef::Absent)
                )]);
            }
            (
                Some(Function::Index | Function::OptionalIndex | Function::ChainedIndex),
                [Residual::Known(ValueRef::Map(map)), Residual::Open(key)],
            )
            | (Some(Function::In), [Residual::Open(key), Residual::Known(ValueRef::Map(map))]) => {
                let found = |value: &'a Value| match function {
                    Some(Function::In) => ValueRef::Bool(*value != Value::Null),
                    _ => ValueRef::of(value),
                };
                let case = |(value, keys, is_among)| {
                    (
                        self.key_among(key, keys, is_among),
                        Residual::Known(found(value)),
                    )
                };
                return Some(keys_by_value(map).into_iter().map(case).collect());
            }
            _ => {}
        }
        let rest = expr.with_args(
            args.iter()
                .zip(&expr.args)
                .map(|(arg, written)| arg.clone().into_expr(written))
                .collect::<Vec<_>>(),
        );
        match rest
            .args
            .iter()
            .map(|arg| arg.as_value().cloned())
            .collect::<Option<Vec<Value>>>()
        {
            Some(items) if rest.op == Op::List => known(Some(scratch.keep(Value::List(items)))),
            _ => only(Residual::Open(rest)),
        }
    }

    fn equals_itself(&self, value: &Expr) -> Filter {
        self.predicate(
            Expr::call(Function::Equal, [value.clone(), value.clone()]),
            true,
        )
    }

    fn key_among(&self, key: &Expr, mut keys: Vec<Value>, want: bool) -> Filter {
        let (function, known, want) = match keys.len() {
            0 => (Function::StartsWith, "".into(), true),
            1 => (Function::Equal, keys.remove(0), want),
            _ => (Function::In, Value::List(keys), want),
        };
        self.predicate(
            Expr::call(function, [key.clone(), Expr::literal(known, key.at)]),
            want,
        )
    }

    /// The expression with each part that is known put in.
    fn substituted(&mut self, expr: &'a Expr, lacking: Lacking<'_, 'a>) -> Option<Expr> {
        let facts = self.evaluator.facts;
        facts.scratch.spend(1).ok()?;
        let (field, is_checked) = (
            self.field(expr),
            matches!(
                expr.op,
                Op::Attr {
                    is_checked: true,
                    ..
                }
            ),
        );
        let value = match (&field, self.is_open(expr)) {
            (Some(field), _) => lacking(field).map(|it| {
                Some(it).filter(|it| !is_checked || self.evaluator.wrong_kind(field, *it).is_none())
            }),
            (None, is_open) => (!is_open).then(|| self.evaluator.value(expr)),
        };
        Some(match (value, field, &expr.op, &*expr.args) {
            (Some(None), ..) => spelling::unknown(expr.at),
            // Whether it is absent or unknown depends on the maps around it, which the row may have.
            (Some(Some(ValueRef::Absent)), Some(field), ..) if field.keys.len() > 1 => Expr::new(
                Op::Attr {
                    path: field,
                    is_checked,
                },
                [],
                expr.at,
            ),
            (Some(Some(ValueRef::Absent)), ..) if !expr.is_null() => spelling::absent(expr.at),
            (Some(Some(value)), ..) => facts
                .scratch
                .visit(value)
                .ok()
                .map(|()| Residual::Known(value).into_expr(expr))?,
            (_, Some(path), ..) => Expr::new(Op::Attr { path, is_checked }, [], expr.at),
            (.., Op::Def(_, number), _) => {
                let body = facts.def(*number)?;
                self.within_def(|planner| planner.substituted(body, lacking))?
            }
            (.., Op::Comprehension(..), [range, parts @ ..]) => {
                let range = self.substituted(range, lacking);
                let parts: Vec<_> = self.with_open_local(|it| {
                    parts
                        .iter()
                        .map(|part| it.substituted(part, lacking))
                        .collect()
                });
                expr.with_args(
                    [range]
                        .into_iter()
                        .chain(parts)
                        .collect::<Option<Vec<_>>>()?,
                )
            }
            (.., args) => expr.with_args(
                args.iter()
                    .map(|arg| self.substituted(arg, lacking))
                    .collect::<Option<Vec<_>>>()?,
            ),
        })
    }
}
