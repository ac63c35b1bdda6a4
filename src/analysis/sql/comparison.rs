//! Equality and order, between two values of one kind.

use super::expression::Expression;
use super::number::MAX_EXACT;
use super::text::Words;
use super::time::{FAR, Instant};
use super::value::Form;
use super::{Writer, Written};
use crate::model::expr::Function;
use crate::model::value::{Kind, Value, ValueRef};

/// For which of less, equal and greater a comparison is true.
#[derive(Clone, Copy, PartialEq)]
pub struct Outcomes([bool; 3]);

impl Outcomes {
    pub const EQUAL: Self = Self([false, true, false]);
    const UNEQUAL: Self = Self([true, false, true]);

    pub fn of(function: Function, want: bool) -> Self {
        let holds = match function {
            Function::Equal => Self::EQUAL.0,
            Function::NotEqual => Self::UNEQUAL.0,
            Function::Less => [true, false, false],
            Function::AtMost => [true, true, false],
            Function::Greater => [false, false, true],
            _ => [false, true, true],
        };
        Self(holds.map(|holds| holds == want))
    }

    fn sign(self) -> String {
        let [less, equal, greater] = self.0;
        [(less, "<"), (greater, ">"), (equal, "=")]
            .into_iter()
            .filter(|(holds, _)| *holds)
            .map(|(_, sign)| sign)
            .collect()
    }

    fn is_order(self) -> bool {
        self.0[0] != self.0[2]
    }

    /// The values that pass an order. `around` is the value just before the bound, the bound, and the one just after.
    fn span<T: Copy>(self, [before, bound, after]: [T; 3], [least, most]: [T; 2]) -> [T; 2] {
        let [less, equal, greater] = self.0;
        [
            if less {
                least
            } else if equal {
                bound
            } else {
                after
            },
            if greater {
                most
            } else if equal {
                bound
            } else {
                before
            },
        ]
    }
}

impl Writer<'_> {
    pub(super) fn compare(&mut self, [left, right]: [&Form; 2], wanted: Outcomes) -> Written {
        let kind = left.kind();
        match (left, right) {
            _ if kind != right.kind()
                || wanted.is_order() && matches!(kind, Kind::List | Kind::Map) =>
            {
                Ok(false.into())
            }
            (Form::Known(_), _) if right.as_known().is_none() => {
                let [less, equal, greater] = wanted.0;
                self.compare([right, left], Outcomes([greater, equal, less]))
            }
            (_, Form::Known(value)) if !ValueRef::of(value).is_exact() => Ok(false.into()),
            (Form::Time(_) | Form::Duration(_), _) if wanted == Outcomes::UNEQUAL => {
                self.differ_by([left, right], &[[-FAR, -1], [1, FAR]])
            }
            (Form::Time(_) | Form::Duration(_), _) => {
                self.differ_by([left, right], &[wanted.span([-1, 0, 1], [-FAR, FAR])])
            }
            (_, Form::Known(value))
                if !wanted.is_order()
                    && (left.as_known().is_some() || matches!(kind, Kind::Text | Kind::Number)) =>
            {
                self.among(left, &[value], wanted == Outcomes::EQUAL)
            }
            (Form::Number(number), Form::Known(value)) => {
                let bound = ValueRef::of(value).as_number().unwrap_or_default();
                self.number_within(
                    number,
                    wanted.span(
                        [bound.next_down(), bound, bound.next_up()],
                        [-MAX_EXACT, MAX_EXACT],
                    ),
                )
            }
            (Form::Number(a), Form::Number(b)) => {
                let test = format!("{} {} {}", a.double()?, wanted.sign(), b.double()?);
                Ok(Expression::all([
                    self.is_exact_number(a)?,
                    self.is_exact_number(b)?,
                    test.into(),
                ]))
            }
            _ if kind == Kind::Text => {
                let (Some(a), Some(b)) = (self.text_operand(left)?, self.text_operand(right)?)
                else {
                    return Ok(false.into());
                };
                Ok(format!(
                    "{} {} {}",
                    self.bytewise(&a),
                    wanted.sign(),
                    self.bytewise(&b)
                )
                .into())
            }
            (Form::List(list), Form::Known(Value::List(items)))
                if items.is_empty() && wanted == Outcomes::EQUAL =>
            {
                Ok(format!("{} = 0", self.length(list)).into())
            }
            _ => {
                let same = self.same_json(left, right)?;
                let test = if wanted == Outcomes::EQUAL {
                    same
                } else {
                    same.not_true()
                };
                Ok(Expression::all([
                    self.is_exact(left)?,
                    self.is_exact(right)?,
                    test,
                ]))
            }
        }
    }

    /// Whether Check would compare it with anything.
    pub(super) fn is_exact(&mut self, form: &Form) -> Written {
        match form {
            Form::Known(value) => Ok(ValueRef::of(value).is_exact().into()),
            Form::Number(number) => self.is_exact_number(number),
            Form::List(_) | Form::Items(_) | Form::Map(_) => self.has_exact_numbers(form),
            _ => Instant::of(form).map_or(Ok(true.into()), |instant| {
                self.time_within(&instant, [-FAR, FAR])
            }),
        }
    }

    /// Whether it is exact, and is or is not one of some exact values of its kind.
    pub(super) fn among(&mut self, form: &Form, values: &[&Value], want: bool) -> Written {
        let texts = || {
            values
                .iter()
                .filter_map(|value| value.as_str())
                .collect::<Vec<_>>()
        };
        match form {
            _ if values.is_empty() => {
                if want {
                    Ok(false.into())
                } else {
                    self.is_exact(form)
                }
            }
            Form::Known(own) => {
                let (own, is_exact) = (ValueRef::of(own), ValueRef::of(own).is_exact());
                Ok(
                    (is_exact && values.iter().any(|value| ValueRef::of(value) == own) == want)
                        .into(),
                )
            }
            Form::Text(words) => Ok(self.text_among(words, &texts(), want)),
            Form::TimeColumn(source) => {
                Ok(self.text_among(&Words::computed(self.date_as_text(source)?), &texts(), want))
            }
            Form::Number(number) => {
                let numbers: Vec<f64> = values
                    .iter()
                    .filter_map(|value| ValueRef::of(value).as_number())
                    .collect();
                self.number_among(number, &numbers, want)
            }
            _ => {
                let wanted = Outcomes::of(Function::Equal, want);
                let each = values
                    .iter()
                    .map(|value| self.compare([form, &Form::Known((*value).clone())], wanted));
                Ok(Expression::join(each.collect::<Written<Vec<_>>>()?, !want))
            }
        }
    }
}
