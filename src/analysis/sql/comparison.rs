//! Equality and order. Between two kinds they are unknown, and so select no row.
//!
//! They are unknown too of a value that is not *exact*: a number of 2^53 or more in magnitude, a
//! list or a map that holds one, or a time that has overflowed.

use super::expression::Expression;
use super::number::MAX_EXACT;
use super::refusal::Written;
use super::terms::{FAR, NumberTerm, Span, TextTerm};
use super::value::Form;
use super::writer::Writer;
use crate::model::answer::Connective;
use crate::model::expr::Function;
use crate::model::value::{Kind, Value, ValueRef};

/// For which of less, equal and greater a comparison selects a row.
#[derive(Clone, Copy, PartialEq)]
pub struct Orderings {
    less: bool,
    equal: bool,
    greater: bool,
}

impl Orderings {
    pub const EQUAL: Self = Self {
        less: false,
        equal: true,
        greater: false,
    };

    /// Those for which `function`, which is a comparison, is `want`.
    pub fn of(function: Function, want: bool) -> Self {
        use Function::{AtLeast, AtMost, Equal, Greater, Less, NotEqual};
        Self {
            less: matches!(function, Less | AtMost | NotEqual) == want,
            equal: matches!(function, Equal | AtMost | AtLeast) == want,
            greater: matches!(function, Greater | AtLeast | NotEqual) == want,
        }
    }

    /// With the two sides swapped.
    fn mirrored(self) -> Self {
        Self {
            less: self.greater,
            equal: self.equal,
            greater: self.less,
        }
    }

    /// Whether it is `<`, `<=`, `>` or `>=`.
    fn is_order(self) -> bool {
        self.less != self.greater
    }

    fn sign(self) -> &'static str {
        match (self.less, self.equal, self.greater) {
            (true, _, true) => "<>",
            (true, true, false) => "<=",
            (true, false, false) => "<",
            (false, true, true) => ">=",
            (false, false, true) => ">",
            (false, _, false) => "=",
        }
    }

    /// The least and the greatest value that pass, for any comparison but `!=`.
    ///
    /// It is given the bound with the values just before and after it, and the ends of all values.
    fn range<T: Copy>(self, [before, bound, after]: [T; 3], [least, greatest]: [T; 2]) -> [T; 2] {
        let low = match (self.less, self.equal) {
            (true, _) => least,
            (false, true) => bound,
            (false, false) => after,
        };
        let high = match (self.greater, self.equal) {
            (true, _) => greatest,
            (false, true) => bound,
            (false, false) => before,
        };
        [low, high]
    }
}

impl Writer<'_> {
    /// The rows in which the left side is to the right as `wanted` says.
    pub(super) fn compare(&mut self, [left, right]: [&Form; 2], wanted: Orderings) -> Written {
        let kind = left.kind();
        let has_no_order = matches!(kind, Kind::List | Kind::Map);
        if kind != right.kind() || (wanted.is_order() && has_no_order) {
            return Ok(false.into());
        }
        // From here on, a side that is known stands on the right.
        if left.as_known().is_some() && right.as_known().is_none() {
            return self.compare([right, left], wanted.mirrored());
        }
        match (left, right) {
            (_, Form::Known(value)) if !ValueRef::of(value).is_exact() => Ok(false.into()),
            (Form::Time(_) | Form::Duration(_), _) => self.compare_times([left, right], wanted),
            (
                Form::Known(_) | Form::Text(_) | Form::TimeColumn(_) | Form::Number(_),
                Form::Known(value),
            ) if !wanted.is_order() => self.among(left, &[value], wanted.equal),
            (Form::Number(number), Form::Known(bound)) => {
                let bound = ValueRef::of(bound).as_number().unwrap_or_default();
                let around = [bound.next_down(), bound, bound.next_up()];
                self.number_within(number, wanted.range(around, [-MAX_EXACT, MAX_EXACT]))
            }
            (Form::Number(a), Form::Number(b)) => self.compare_numbers([a, b], wanted),
            _ if kind == Kind::Text => self.compare_texts([left, right], wanted),
            (Form::List(list), Form::Known(Value::List(items)))
                if items.is_empty() && wanted == Orderings::EQUAL =>
            {
                Ok(self.is_empty_list(list))
            }
            _ => self.compare_whole([left, right], wanted),
        }
    }

    /// Times are compared by their difference, which is in whole nanoseconds.
    fn compare_times(&mut self, sides: [&Form; 2], wanted: Orderings) -> Written {
        if wanted.less && wanted.greater {
            return self.differ_by(sides, &[Span::new(-FAR, -1), Span::new(1, FAR)]);
        }
        let [low, high] = wanted.range([-1, 0, 1], [-FAR, FAR]);
        self.differ_by(sides, &[Span::new(low, high)])
    }

    fn compare_numbers(&mut self, [a, b]: [&NumberTerm; 2], wanted: Orderings) -> Written {
        let test = format!("{} {} {}", a.double()?, wanted.sign(), b.double()?);
        Ok(Expression::all([
            self.is_exact_number(a)?,
            self.is_exact_number(b)?,
            test.into(),
        ]))
    }

    fn compare_texts(&mut self, [a, b]: [&Form; 2], wanted: Orderings) -> Written {
        let (Some(a), Some(b)) = (self.text_operand(a)?, self.text_operand(b)?) else {
            return Ok(false.into());
        };
        let sign = wanted.sign();
        Ok(format!("{} {sign} {}", self.bytewise(&a), self.bytewise(&b)).into())
    }

    /// Two lists, or two maps.
    fn compare_whole(&mut self, [left, right]: [&Form; 2], wanted: Orderings) -> Written {
        let same = self.same_json(left, right)?;
        let test = if wanted == Orderings::EQUAL {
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

    /// The rows in which Check would compare a value with anything.
    pub(super) fn is_exact(&mut self, form: &Form) -> Written {
        match form {
            Form::Known(value) => Ok(ValueRef::of(value).is_exact().into()),
            Form::Text(_) | Form::TimeColumn(_) => Ok(true.into()),
            Form::Number(number) => self.is_exact_number(number),
            Form::Time(term) | Form::Duration(term) => self.time_within(term, Span::UNBOUNDED),
            Form::List(_) | Form::Items(_) | Form::Map(_) => self.has_exact_numbers(form),
        }
    }

    /// The rows in which a value is exact and is one of `values`, or with `want` false is none of
    /// them. They are exact, and of its kind.
    pub(super) fn among(&mut self, form: &Form, values: &[&Value], want: bool) -> Written {
        if values.is_empty() {
            return if want {
                Ok(false.into())
            } else {
                self.is_exact(form)
            };
        }
        let texts = || -> Vec<&str> { values.iter().filter_map(|value| value.as_str()).collect() };
        match form {
            Form::Known(own) => {
                let own = ValueRef::of(own);
                let is_among = values.iter().any(|value| ValueRef::of(value) == own);
                Ok((own.is_exact() && is_among == want).into())
            }
            Form::Text(text) => Ok(self.text_among(text, &texts(), want)),
            Form::TimeColumn(source) => {
                let text = TextTerm::computed(self.date_as_text(source)?);
                Ok(self.text_among(&text, &texts(), want))
            }
            Form::Number(number) => {
                let numbers: Vec<f64> = values
                    .iter()
                    .filter_map(|value| ValueRef::of(value).as_number())
                    .collect();
                self.number_among(number, &numbers, want)
            }
            Form::Time(_) | Form::Duration(_) | Form::List(_) | Form::Items(_) | Form::Map(_) => {
                let wanted = Orderings::of(Function::Equal, want);
                let each = values
                    .iter()
                    .map(|value| self.compare([form, &Form::Known((*value).clone())], wanted));
                Expression::try_join(Connective::Or.for_outcome(want), each)
            }
        }
    }
}
