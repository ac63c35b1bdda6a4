//! Calls that give a value, with one arm for each function that a database can compute exactly.
//!
//! Each argument is of one form by now. If its kind does not suit the function, the call is
//! unknown.

use super::expression::Expression;
use super::json::JsonStep;
use super::refusal::{QUOTED_BYTES, Written, no_sql};
use super::terms::{JsonTerm, Span, TextTerm};
use super::text_functions::LetterCase;
use super::time::TimeOperation;
use super::time_text::Strictness;
use super::value::{Cases, Form, known, only_where, unknown};
use super::writer::Writer;
use crate::analysis::plan::lookup_cases;
use crate::expr::{Arguments, Scratch};
use crate::model::answer::Dialect;
use crate::model::expr::{Expr, Function};
use crate::model::value::{Kind, Map, Value, ValueRef};

/// An index into a list is written into the SQL, where it has to fit an integer of 32 bits.
const INDEX_LIMIT: f64 = 1e9;

/// Constant folding: the function's own body gives the result, if every argument is known.
pub fn folded(function: Function, expr: &Expr, args: &[&Form]) -> Option<Cases> {
    let values: Vec<&Value> = args
        .iter()
        .map(|arg| arg.as_known())
        .collect::<Option<_>>()?;
    let scratch = Scratch::default();
    let arguments = Arguments::of(expr, values.into_iter().map(ValueRef::of), &scratch);
    Some(match function.apply(&arguments) {
        Ok(value) => known(value.to_value()),
        Err(_) => unknown(),
    })
}

fn computed_text(sql: String) -> Cases {
    Form::Text(TextTerm::computed(sql)).always()
}

impl Writer<'_> {
    /// The cases of a call of `function` on `args`. `expr` is what a refusal quotes.
    pub(super) fn call(
        &mut self,
        function: Function,
        expr: &Expr,
        args: &[&Form],
    ) -> Written<Cases> {
        if let Some(cases) = folded(function, expr, args) {
            return Ok(cases);
        }
        match (function, args) {
            (Function::AsNumber, [arg]) if arg.kind() == Kind::Number => {
                Ok((*arg).clone().always())
            }
            (Function::AsNumber, [_]) => Ok(unknown()),

            (Function::Add, [a, b]) => self.add(expr, [a, b]),
            (Function::Subtract, [a, b]) if matches!(a.kind(), Kind::Time | Kind::Duration) => {
                self.time_arithmetic(TimeOperation::Subtract, [a, b])
            }
            (Function::Int | Function::Double, [arg])
                if matches!(arg.kind(), Kind::Text | Kind::Time) =>
            {
                Err(format!(
                    "`{}` may have to read text or a time, as an id always is; use an attribute \
                     whose column's type is a number",
                    expr.printed(QUOTED_BYTES)
                ))
            }
            (
                Function::Subtract
                | Function::Multiply
                | Function::Divide
                | Function::Remainder
                | Function::Negate
                | Function::Int
                | Function::Double,
                _,
            ) => self.arithmetic(function, args),

            (Function::LowerAscii, [arg]) => self.recased(arg, LetterCase::Lower),
            (Function::UpperAscii, [arg]) => self.recased(arg, LetterCase::Upper),
            (Function::Size, [arg]) => self.size(arg),

            (Function::Timestamp, [arg]) => self.read_time(arg, Strictness::Lenient),
            (Function::StrictTimestamp, [arg]) => self.read_time(arg, Strictness::Strict),
            (Function::Period, [Form::Items(ends), strictly]) => self.period(expr, ends, strictly),

            (Function::Index | Function::OptionalIndex | Function::ChainedIndex, [whole, key]) => {
                self.index(function, expr, [whole, key])
            }
            _ => Err(no_sql(expr)),
        }
    }

    /// A list of these items. It is unknown if one of them is.
    pub(super) fn list_of(&mut self, items: Vec<Cases>) -> Written<Cases> {
        let each_is_known = items
            .iter()
            .map(|item| self.by_case(item, Self::has_not_overflowed))
            .collect::<Written<Vec<_>>>()?;
        let is_known = Expression::all(each_is_known);
        Ok(only_where(&is_known, Form::Items(items).always()).collect())
    }

    /// A sum of times is not checked for overflow until it is used, unlike every other form.
    fn has_not_overflowed(&mut self, form: &Form) -> Written {
        match form {
            Form::Time(term) | Form::Duration(term) => self.time_within(term, Span::UNBOUNDED),
            _ => Ok(true.into()),
        }
    }

    fn add(&mut self, expr: &Expr, [a, b]: [&Form; 2]) -> Written<Cases> {
        match a.kind() {
            Kind::Time | Kind::Duration => self.time_arithmetic(TimeOperation::Add, [a, b]),
            kind if kind != b.kind() => Ok(unknown()),
            Kind::Text => self.concatenated(a, b),
            Kind::List => Err(no_sql(expr)),
            _ => self.arithmetic(Function::Add, &[a, b]),
        }
    }

    fn concatenated(&mut self, a: &Form, b: &Form) -> Written<Cases> {
        let (Some(mut a), Some(b)) = (self.text_operand(a)?, self.text_operand(b)?) else {
            return Ok(unknown());
        };
        // Two columns may differ in collation, which would leave the result with none.
        if self.dialect == Dialect::Postgres {
            a = self.bytewise(&a);
        }
        Ok(computed_text(self.concat(&a, &b)))
    }

    fn recased(&mut self, text: &Form, case: LetterCase) -> Written<Cases> {
        Ok(match self.text_operand(text)? {
            Some(sql) => computed_text(self.in_letter_case(&sql, case)),
            None => unknown(),
        })
    }

    fn size(&mut self, arg: &Form) -> Written<Cases> {
        let count = match arg {
            Form::Items(items) => return Ok(known(Value::Int(items.len() as i64))),
            Form::List(list) => self.list_length(list),
            Form::Map(map) => self.keys(map)?.select("count(*)", true.into()),
            _ => match self.text_operand(arg)? {
                Some(sql) => self.character_count(&sql),
                None => return Ok(unknown()),
            },
        };
        Ok(self.integer(&count).always())
    }

    /// The `[from, to]` of a `between`, with each end read as a time.
    fn period(&mut self, expr: &Expr, ends: &[Cases], strictly: &Form) -> Written<Cases> {
        let function = if strictly.is_bool(true) {
            Function::StrictTimestamp
        } else {
            Function::Timestamp
        };
        let read = Expr::call(function, [expr.clone()]);
        let mut times = Vec::new();
        for end in ends {
            times.push(self.map_cases(end, |writer, end| writer.call(function, &read, &[end]))?);
        }
        self.list_of(times)
    }

    /// `whole[key]`, where at least one of the two is known.
    fn index(
        &mut self,
        function: Function,
        expr: &Expr,
        [whole, key]: [&Form; 2],
    ) -> Written<Cases> {
        match (whole.kind(), key.kind()) {
            (Kind::Null, _) => return Ok(known(Value::Null)),
            (Kind::Map, Kind::Text) | (Kind::List, Kind::Number) => {}
            _ => return Ok(unknown()),
        }
        match (whole, key) {
            (Form::Known(Value::Map(map)), _) => self.look_up(map, key),
            (Form::Map(map), Form::Known(Value::Text(key))) => {
                let inner = self.descend(map, &[JsonStep::Key(key)])?;
                Ok(self.json_cell(&inner).with_absence())
            }
            (Form::List(list), Form::Known(index)) => {
                let index = as_index(index).ok_or_else(|| no_sql(expr))?;
                self.item_at(function, list, index)
            }
            _ => Err(no_sql(expr)),
        }
    }

    /// A case for each value that a key from the row may find in a known map.
    fn look_up(&mut self, map: &Map, key: &Form) -> Written<Cases> {
        let mut cases = Vec::new();
        for case in lookup_cases(map) {
            let keys: Vec<&Value> = case.keys.iter().collect();
            let is_found = self.among(key, &keys, case.is_among)?;
            cases.push(Form::Known(case.value.clone()).when(is_found));
        }
        Ok(cases)
    }

    /// Past the end of the list, `list[index]` is unknown, while `list[?index]` is absent.
    fn item_at(&mut self, function: Function, list: &JsonTerm, index: u32) -> Written<Cases> {
        let item = self.descend(list, &[JsonStep::Index(index)])?;
        let is_defined = if function == Function::Index {
            format!("{} > {index}", self.list_length(list)).into()
        } else {
            true.into()
        };
        Ok(only_where(&is_defined, self.json_cell(&item).with_absence()).collect())
    }
}

fn as_index(value: &Value) -> Option<u32> {
    let number = ValueRef::of(value).as_number()?;
    let is_index = number.fract() == 0.0 && (0.0..INDEX_LIMIT).contains(&number);
    is_index.then_some(number as u32)
}
