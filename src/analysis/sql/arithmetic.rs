//! Computing with numbers, in doubles as Check does.
//!
//! A result has one case: the rows in which each operand, and the result itself, is exact. A
//! division by zero gives NULL and no error, so that such a row falls under no case.

use super::expression::Expression;
use super::number::MAX_EXACT;
use super::refusal::Written;
use super::terms::NumberTerm;
use super::value::{Cases, Form, unknown};
use super::writer::Writer;
use crate::model::answer::Dialect;
use crate::model::expr::Function;
use crate::model::value::{Value, ValueRef};

/// A number that is about to be computed with.
struct NumberOperand {
    double: String,
    /// One of CEL's integers, which divide as such.
    is_int: bool,
    is_exact: Expression,
}

impl Writer<'_> {
    /// A call of `+`, `-`, `*`, `/`, `%`, `int` or `double`. It is unknown of anything but numbers.
    pub(super) fn arithmetic(&mut self, function: Function, args: &[&Form]) -> Written<Cases> {
        let mut operands = Vec::new();
        for arg in args {
            match self.number_operand(arg)? {
                Some(operand) => operands.push(operand),
                None => return Ok(unknown()),
            }
        }
        let is_int = match function {
            Function::Int => true,
            Function::Double => false,
            _ => operands.iter().all(|operand| operand.is_int),
        };
        let mut is_defined: Vec<Expression> = operands
            .iter()
            .map(|operand| operand.is_exact.clone())
            .collect();
        let doubles: Vec<&str> = operands.iter().map(|operand| &*operand.double).collect();

        let double = match (function, &doubles[..]) {
            (Function::Negate, [a]) => format!("(0 - {a})"),
            (Function::Int, [a]) => self.as_double(&self.truncated(a)),
            (Function::Double, [a]) => (*a).to_owned(),
            (Function::Divide, [a, b]) if !is_int => format!("({a} / NULLIF({b}, 0))"),
            (Function::Divide | Function::Remainder, [a, b]) => {
                self.integer_division(function, [a, b], &mut is_defined)
            }
            // CEL and SQL have the same signs for the rest.
            (_, [a, b]) => format!("({a} {} {b})", function.definition().name),
            _ => return Ok(unknown()),
        };
        let result = NumberTerm {
            is_int,
            ..NumberTerm::computed(double)
        };
        is_defined.push(self.is_exact_number(&result)?);
        Ok(vec![Form::Number(result).when(Expression::all(is_defined))])
    }

    /// The quotient or the remainder. It adds to `is_defined` that neither operand has a fraction.
    fn integer_division(
        &self,
        function: Function,
        [a, b]: [&str; 2],
        is_defined: &mut Vec<Expression>,
    ) -> String {
        let dividend = self.truncated(a);
        let divisor = self.truncated(b);
        is_defined.push(format!("{a} = {dividend}").into());
        is_defined.push(format!("{b} = {divisor}").into());
        let divisor = format!("NULLIF({divisor}, 0)");
        let result = if function == Function::Divide {
            self.quotient(&dividend, &divisor)
        } else {
            format!("{dividend} % {divisor}")
        };
        self.as_double(&result)
    }

    /// `None` if it is no number, or a known one that is not exact.
    fn number_operand(&mut self, form: &Form) -> Written<Option<NumberOperand>> {
        Ok(match form {
            Form::Number(number) => Some(NumberOperand {
                double: number.double()?.to_owned(),
                is_int: number.is_int,
                is_exact: self.is_exact_number(number)?,
            }),
            Form::Known(value) => self.known_operand(value),
            _ => None,
        })
    }

    fn known_operand(&mut self, value: &Value) -> Option<NumberOperand> {
        let number = ValueRef::of(value).as_number();
        let number = number.filter(|number| number.abs() <= MAX_EXACT)?;
        let parameter = self.parameter(Value::Number(number), "double precision");
        Some(NumberOperand {
            double: match self.dialect {
                Dialect::Postgres => parameter,
                Dialect::Sqlite | Dialect::Mysql => self.as_double(&parameter),
            },
            is_int: matches!(value, Value::Int(_)),
            is_exact: true.into(),
        })
    }
}
