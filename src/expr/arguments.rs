//! A function's arguments, each taken as the kind that the function needs.

use super::{Fault, Scratch};
use crate::model::expr::{Expr, Op, Prepared};
use crate::model::text::Text;
use crate::model::value::{Kind, Value, ValueRef, is_exact};

/// No function takes more.
pub const MAX_ARGUMENTS: usize = 4;

pub type Computed<'a> = Result<ValueRef<'a>, Fault>;

pub struct Arguments<'a> {
    /// Those past the last are absent.
    pub values: [ValueRef<'a>; MAX_ARGUMENTS],
    pub exprs: &'a [Expr],
    pub scratch: &'a Scratch,
}

impl<'a> Arguments<'a> {
    /// Those of a call whose arguments have been worked out in some other way than by the evaluator.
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
    pub fn get(&self, place: u8) -> ValueRef<'a> {
        self.values[usize::from(place)]
    }

    pub fn has(&self, place: u8) -> bool {
        usize::from(place) < self.exprs.len()
    }

    #[inline]
    pub fn prepared(&self, place: u8) -> &'a Prepared {
        match self.exprs.get(usize::from(place)).map(|expr| &expr.op) {
            Some(Op::Constant(constant)) => &constant.prepared,
            _ => &Prepared::Nothing,
        }
    }

    /// Pays for reading it once.
    #[inline]
    pub fn text(&self, place: u8) -> Result<&'a str, Fault> {
        let ValueRef::Text(text) = self.get(place) else {
            return Err(Fault::Mistyped(place, Kind::Text));
        };
        self.scratch.read(text.len()).map(|()| text)
    }

    #[inline]
    pub fn list(&self, place: u8) -> Result<&'a [Value], Fault> {
        if let ValueRef::List(items) = self.get(place) {
            Ok(items)
        } else {
            Err(Fault::Mistyped(place, Kind::List))
        }
    }

    #[inline]
    pub fn number(&self, place: u8) -> Result<f64, Fault> {
        match self.get(place).as_number() {
            Some(number) if is_exact(number) => Ok(number),
            Some(_) => Err(Fault::Inexact(place)),
            None => Err(Fault::Mistyped(place, Kind::Number)),
        }
    }

    /// An integer, or a double without a fraction, since that is how requests carry integers.
    pub fn whole(&self, place: u8) -> Result<i64, Fault> {
        let number = self.number(place)?;
        if number.fract() == 0.0 {
            Ok(number as i64)
        } else {
            Err(Fault::Unfit(place, "is not a whole number"))
        }
    }

    /// Builds a string of about `bytes` bytes.
    pub fn new_text<T: Into<Text>>(&self, bytes: usize, build: impl FnOnce() -> T) -> Computed<'a> {
        self.scratch
            .reserve(bytes)
            .map(|()| self.scratch.keep(Value::Text(build().into())))
    }
}
