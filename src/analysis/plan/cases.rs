//! The value of an expression, as guarded cases: for these rows it is this, and for those that.
//!
//! `resource.attrs.vip ? 1000 : subject.attrs.limit` has two cases: the known 1000 for the rows
//! where `vip` is true, and the subject's limit for those where it is false. A row that falls under
//! no case leaves the expression unknown.

use smallvec::{SmallVec, smallvec};

use super::fields::{is_checked, is_separate_test, read_of};
use super::planner::{Planner, TooLarge};
use super::presence::Assumed;
use crate::expr::Environment;
use crate::model::answer::{Filter, Predicate};
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::value::ValueRef;

/// The most cases that one expression may have.
const MAX_CASES: usize = 20_000;

/// What is left of an expression in one case.
#[derive(Clone)]
pub enum Residual<'a> {
    Known(ValueRef<'a>),
    /// It reads nothing but fields that the row has.
    Open(Expr),
}

/// What an expression comes to for the rows that `rows` selects.
pub struct Case<'a> {
    pub rows: Filter,
    pub residual: Residual<'a>,
}

/// All the cases of an expression. With none, it is unknown for every row.
pub type Cases<'a> = SmallVec<[Case<'a>; 1]>;

impl<'a> Residual<'a> {
    pub fn as_known(&self) -> Option<ValueRef<'a>> {
        match self {
            Self::Known(value) => Some(*value),
            Self::Open(_) => None,
        }
    }

    /// As an expression that can stand in place of `written`, of which it is the residual.
    pub fn into_expr(self, written: &Expr) -> Expr {
        match (self, &written.op) {
            (Self::Open(expr), _) => expr,
            // A regex or a pattern keeps its prepared form, but a variable is no longer known by
            // its name.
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

    /// As the only case, which holds for the rows that `rows` selects.
    pub fn only_where(self, rows: Filter) -> Cases<'a> {
        smallvec![Case {
            rows,
            residual: self
        }]
    }

    /// As the only case, which holds for every row.
    pub fn always(self) -> Cases<'a> {
        self.only_where(Filter::Always)
    }
}

/// Adds the `inner` cases to `cases`, for only the rows that `outer` selects.
pub fn add_cases<'a>(
    cases: &mut Cases<'a>,
    outer: &Filter,
    inner: Cases<'a>,
) -> Result<(), TooLarge> {
    cases.extend(inner.into_iter().map(|case| Case {
        rows: Filter::all([outer.clone(), case.rows]),
        residual: case.residual,
    }));
    check_count(cases)
}

fn check_count(cases: &Cases<'_>) -> Result<(), TooLarge> {
    if cases.len() > MAX_CASES {
        return Err(TooLarge);
    }
    Ok(())
}

impl<'a> Planner<'a> {
    /// The rows for which a test that is not made of other tests is exactly `want`.
    pub(super) fn leaf(&mut self, test: &'a Expr, want: bool) -> Filter {
        let fields = self.fields_of(test);
        let filter = self.by_presence(test, want, &fields, |planner, assumed| {
            let cases = planner.open_cases(test, assumed);
            planner.select(cases, |planner, residual| match residual {
                Residual::Known(value) => Filter::from(value == ValueRef::Bool(want)),
                Residual::Open(rest) => planner.predicate(rest, want),
            })
        });
        if self.evaluator.facts.scratch.is_spent() {
            self.too_large()
        } else {
            self.bounded(filter)
        }
    }

    /// The rows for which a value is present and exact, which is when it equals itself.
    pub(super) fn has_value(&mut self, expr: &'a Expr) -> Filter {
        let fields = self.fields_of(expr);
        let test = Expr::call(Function::Equal, [expr.clone(), expr.clone()]);
        self.by_presence(&test, true, &fields, |planner, assumed| {
            let cases = planner.cases(expr, assumed);
            planner.select(cases, |planner, residual| match residual {
                Residual::Known(value) => Filter::from(!value.is_absent() && value.is_exact()),
                Residual::Open(rest) => planner.equals_itself(&rest),
            })
        })
    }

    /// The rows that fall under some case, and that `rows_for` selects given that case's residual.
    pub(super) fn select(
        &mut self,
        cases: Result<Cases<'a>, TooLarge>,
        mut rows_for: impl FnMut(&mut Self, Residual<'a>) -> Filter,
    ) -> Filter {
        let Ok(cases) = cases else {
            return self.too_large();
        };
        let each = cases
            .into_iter()
            .map(|case| Filter::all([rows_for(self, case.residual), case.rows]));
        Filter::any(each)
    }

    /// The cases of any expression, for a row that lacks what `assumed` says.
    pub(super) fn cases(
        &mut self,
        expr: &'a Expr,
        assumed: Assumed<'_, 'a>,
    ) -> Result<Cases<'a>, TooLarge> {
        if !self.is_open(expr) {
            return Ok(self.known_cases(expr));
        }
        if is_separate_test(expr) {
            return Ok(self.test_cases(expr));
        }
        self.open_cases(expr, assumed)
    }

    fn known_cases(&mut self, expr: &'a Expr) -> Cases<'a> {
        match self.evaluator.value(expr) {
            Some(value) => Residual::Known(value).always(),
            None => {
                self.note_unknown(expr);
                Cases::new()
            }
        }
    }

    /// A test that is used as a value is `true` for some rows and `false` for others.
    fn test_cases(&mut self, test: &'a Expr) -> Cases<'a> {
        let mut cases = Cases::new();
        for holds in [true, false] {
            let rows = self.test(test, holds);
            if rows != Filter::Never {
                let residual = Residual::Known(ValueRef::Bool(holds));
                cases.push(Case { rows, residual });
            }
        }
        cases
    }

    /// The cases of an open expression, by its outermost node.
    fn open_cases(
        &mut self,
        expr: &'a Expr,
        assumed: Assumed<'_, 'a>,
    ) -> Result<Cases<'a>, TooLarge> {
        self.spend(1)?;
        if let Some(field) = self.as_field(expr) {
            return Ok(match assumed(&field) {
                Some(value) => self.lacked_field(expr, &field, value),
                None => self.present_field(expr, field),
            });
        }
        match (&expr.op, &*expr.args) {
            (Op::Def(_, number), _) => {
                let body = self.evaluator.facts.def(*number).ok_or(TooLarge)?;
                self.within_def(|planner| planner.cases(body, assumed))
            }
            (Op::If, [condition, then, otherwise]) => {
                self.conditional_cases(condition, [then, otherwise], assumed)
            }
            (Op::OrElse, [first, default]) => self.default_cases(expr, [first, default], assumed),
            (Op::Call(_) | Op::List | Op::Map, _) => self.call_cases(expr, assumed),
            _ => Ok(Residual::Open(self.substituted(expr, assumed)?).always()),
        }
    }

    /// A field that the row lacks, and that is taken to be `value`.
    fn lacked_field(&mut self, expr: &'a Expr, field: &Path, value: ValueRef<'a>) -> Cases<'a> {
        if !is_checked(expr) {
            return Residual::Known(value).always();
        }
        if self.evaluator.wrong_kind(field, value).is_some() {
            return Cases::new();
        }
        if !value.is_absent() {
            return Residual::Known(value).always();
        }
        // `a.b` is absent if `a` is a map or is absent too. If `a` is anything else, it is unknown.
        let maps_around = (1..field.keys.len()).map(|length| Path {
            root: field.root,
            keys: field.keys[..length].into(),
        });
        let are_maps = Filter::all(maps_around.map(|map| self.map_or_absent(expr, &map)));
        Residual::Known(ValueRef::Absent).only_where(are_maps)
    }

    /// A field that the row has stays open. If it is checked against the catalogue, it has a value
    /// only where it is of the declared kind.
    fn present_field(&self, expr: &Expr, field: Path) -> Cases<'a> {
        let read = read_of(field.clone(), expr);
        let rows = match self.kind_of(&read) {
            Some(kind) if field.root == Root::ResourceAttrs => {
                let of_kind = Predicate::OfKind {
                    field,
                    kind,
                    is_spelt_out: expr.is_cel,
                };
                self.atom(of_kind, true)
            }
            _ => Filter::Always,
        };
        Residual::Open(read).only_where(rows)
    }

    /// The cases of `condition ? then : otherwise`.
    fn conditional_cases(
        &mut self,
        condition: &'a Expr,
        [then, otherwise]: [&'a Expr; 2],
        assumed: Assumed<'_, 'a>,
    ) -> Result<Cases<'a>, TooLarge> {
        let mut cases = Cases::new();
        let mut count = Ok(());
        for (branch, holds) in [(then, true), (otherwise, false)] {
            let taken = self.test(condition, holds);
            if taken != Filter::Never {
                // Both branches are worked out, and charged for, even if the first has too many.
                count = add_cases(&mut cases, &taken, self.cases(branch, assumed)?);
            }
        }
        count.map(|()| cases)
    }

    /// The cases of `expr`, which is `first.orValue(default)`.
    fn default_cases(
        &mut self,
        expr: &'a Expr,
        [first, default]: [&'a Expr; 2],
        assumed: Assumed<'_, 'a>,
    ) -> Result<Cases<'a>, TooLarge> {
        let mut cases = Cases::new();
        for case in self.cases(first, assumed)? {
            let inner = match case.residual {
                Residual::Known(ValueRef::Absent) => self.cases(default, assumed)?,
                // A field is present by now, but what is computed from one may still be absent.
                Residual::Open(rest) if rest.as_path().is_none() => {
                    let default = self.substituted(default, assumed)?;
                    Residual::Open(expr.with_args([rest, default])).always()
                }
                present => present.always(),
            };
            add_cases(&mut cases, &case.rows, inner)?;
        }
        Ok(cases)
    }
}
