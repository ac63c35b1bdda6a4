//! The arguments of a call, as a function's body sees them.
//!
//! A body asks for each argument by its index and as the kind that it needs. If the value is of
//! another kind, the error names that index, so the body need only pass it on with `?`.

use super::fault::Fault;
use super::scratch::Scratch;
use crate::model::expr::{Expr, Op, Prepared};
use crate::model::text::Text;
use crate::model::value::{Kind, Value, ValueRef, is_exact};

/// The most arguments that any function takes, counting a method's receiver.
pub const MAX_ARGUMENTS: usize = 4;

/// What a function's body gives. An error is the language's "unknown".
pub type Computed<'a> = Result<ValueRef<'a>, Fault>;

/// The evaluated arguments of one call.
pub struct Arguments<'a> {
    /// The value of each argument. The slots past the last one are absent.
    pub values: [ValueRef<'a>; MAX_ARGUMENTS],
    /// The arguments as they stand in the tree, which says how many there are.
    pub exprs: &'a [Expr],
    pub scratch: &'a Scratch,
}

impl<'a> Arguments<'a> {
    /// The arguments of `call`, with values that were worked out without the evaluator.
    pub fn of(
        call: &'a Expr,
        values: impl IntoIterator<Item = ValueRef<'a>>,
        scratch: &'a Scratch,
    ) -> Self {
        let mut values = values.into_iter();
        Self {
            values: std::array::from_fn(|_| values.next().unwrap_or(ValueRef::Absent)),
            exprs: &call.args,
            scratch,
        }
    }

    #[inline]
    pub fn get(&self, index: u8) -> ValueRef<'a> {
        self.values[usize::from(index)]
    }

    /// Whether the call gives this optional argument.
    pub fn has(&self, index: u8) -> bool {
        usize::from(index) < self.exprs.len()
    }

    /// What was made of this argument at load, if it is a constant.
    #[inline]
    pub fn prepared(&self, index: u8) -> &'a Prepared {
        match self.exprs.get(usize::from(index)).map(|expr| &expr.op) {
            Some(Op::Constant(constant)) => &constant.prepared,
            _ => &Prepared::Nothing,
        }
    }

    /// The argument as a string. This pays for reading it once.
    #[inline]
    pub fn text(&self, index: u8) -> Result<&'a str, Fault> {
        let ValueRef::Text(text) = self.get(index) else {
            return Err(Fault::Mistyped(index, Kind::Text));
        };
        self.scratch.read(text.len()).map(|()| text)
    }

    #[inline]
    pub fn list(&self, index: u8) -> Result<&'a [Value], Fault> {
        if let ValueRef::List(items) = self.get(index) {
            Ok(items)
        } else {
            Err(Fault::Mistyped(index, Kind::List))
        }
    }

    /// The argument as a number that is small enough to be [exact](is_exact).
    #[inline]
    pub fn number(&self, index: u8) -> Result<f64, Fault> {
        match self.get(index).as_number() {
            Some(number) if is_exact(number) => Ok(number),
            Some(_) => Err(Fault::Inexact(index)),
            None => Err(Fault::Mistyped(index, Kind::Number)),
        }
    }

    /// An integer, or a double without a fraction, since that is how requests carry integers.
    pub fn whole(&self, index: u8) -> Result<i64, Fault> {
        let number = self.number(index)?;
        if number.fract() == 0.0 {
            Ok(number as i64)
        } else {
            Err(Fault::Unfit(index, "is not a whole number"))
        }
    }

    /// Pays for a string of about `bytes` bytes, and only then builds it.
    pub fn new_text<T: Into<Text>>(&self, bytes: usize, build: impl FnOnce() -> T) -> Computed<'a> {
        self.scratch.reserve(bytes)?;
        Ok(self.scratch.keep(Value::Text(build().into())))
    }
}
