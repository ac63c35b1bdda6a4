//! The table of functions. An entry has the name, how it is written, the types and the body.
//!
//! A body's error is the language's "unknown". No body gets an absent argument, but for those of [`TAKE_ABSENCE`].

mod compare;
mod maps;
mod membership;
mod networks;
mod patterns;
mod strings;
mod times;

pub use self::compare::compare_scalars;
pub use self::networks::networks;
pub use self::patterns::scalar_text;
use super::arguments::{Arguments, Computed};
use super::{Fault, Type};
use crate::model::{Function, ValueRef};

pub struct Definition {
    pub function: Function,
    pub name: &'static str,
    pub notation: Notation,
    /// The arguments, the receiver first, and the result.
    pub signatures: &'static [(&'static [Type], Type)],
    pub body: for<'a> fn(&Arguments<'a>) -> Computed<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// With how tightly it binds: 0 for `==`, 1 for `+` and 2 for `*`.
    Infix(u8),
    Prefix,
    Global,
    Method,
    GlobalOrMethod,
    /// CEL cannot call it by name. It prints as this template, in which a digit stands for that argument.
    Shown(&'static str),
}

/// Gives each entry a constant of [`Function`], such as `Function::EQUAL`.
macro_rules! functions {
    ($($constant:ident: $name:literal, $notation:expr, [$(($($takes:ident),*) -> $gives:ident),*], $body:expr;)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Place { $($constant),* }

        impl Function {
            $(pub const $constant: Self = Self(Place::$constant as u8);)*
        }

        static TABLE: &[Definition] = {
            use Notation::*;
            &[$(Definition {
                function: Function::$constant,
                name: $name,
                notation: $notation,
                signatures: &[$((&[$(Type::$takes),*], Type::$gives)),*],
                body: |arguments| $body(arguments).map(Returned::into_value),
            }),*]
        };
    };
}

functions! {
    // The six comparisons come first; see `is_comparison`.
    EQUAL: "==", Infix(0), [(Any, Any) -> Bool], compare::equal;
    NOT_EQUAL: "!=", Infix(0), [(Any, Any) -> Bool], compare::not_equal;
    LESS: "<", Infix(0), [(Any, Any) -> Bool], compare::less;
    AT_MOST: "<=", Infix(0), [(Any, Any) -> Bool], compare::at_most;
    GREATER: ">", Infix(0), [(Any, Any) -> Bool], compare::greater;
    AT_LEAST: ">=", Infix(0), [(Any, Any) -> Bool], compare::at_least;

    EXISTS: "has", Shown("0 != null"), [(Any) -> Bool], maps::exists;
    STARTS_WITH: "startsWith", Method, [(Text, Text) -> Bool], strings::starts_with;
    ENDS_WITH: "endsWith", Method, [(Text, Text) -> Bool], strings::ends_with;
    MATCHES: "matches", GlobalOrMethod, [(Text, Text) -> Bool], strings::matches;
    SETS_CONTAINS: "sets.contains", Global, [(List, List) -> Bool], membership::has_all;
    SETS_INTERSECTS: "sets.intersects", Global, [(List, List) -> Bool], membership::has_any;
    TIMESTAMP: "timestamp", Global, [(Text) -> Time, (Number) -> Time, (Time) -> Time], times::timestamp;

    // Where the JSON form and its patterns differ from CEL.
    AS_NUMBER: "number", Shown("0"), [(Number) -> Number], compare::as_number;
    LISTED: "in", Shown("0 in 1"), [(Any, List) -> Bool], membership::listed;
    LIST_CONTAINS: "contains", Shown("1 in 0"), [(List, Any) -> Bool], membership::list_contains;
    LIST_OR_TEXT_CONTAINS: "contains", Shown("0.contains(1)"), [(Any, Any) -> Bool], membership::list_or_text_contains;
    STRICT_TIMESTAMP: "timestamp", Shown("timestamp(0)"), [(Text) -> Time], times::strict_timestamp;
    PERIOD: "period", Shown("0"), [(List, Bool) -> List], times::period;
    BETWEEN: "between", Shown("0.between(1)"), [(Time, List) -> Bool], times::between;
    DURING: "during", Shown("0.during(1)"), [(Time, Text) -> Bool], times::during;
    IN_NETWORKS: "inCidr", Shown("cidr(1).containsIP(0)"), [(Text, Any) -> Bool], networks::in_networks;
    IS_MAP: "map", Shown("type(0) == map"), [(Map) -> Bool], patterns::is_map;
    ONE_OF: "pattern", Shown("0 in 1"), [(Any, List) -> Bool], patterns::one_of;
    FITS: "pattern", Shown("0 == 1"), [(Any, Any) -> Bool], patterns::fits;
    FITS_STRICTLY: "pattern", Shown("0 == 1"), [(Any, Any) -> Bool], patterns::fits_strictly;
}

const TAKE_ABSENCE: [Function; 2] = [Function::EXISTS, Function::IS_MAP];

impl Function {
    #[inline]
    pub fn definition(self) -> &'static Definition {
        &TABLE[usize::from(self.0)]
    }

    pub fn all() -> impl Iterator<Item = &'static Definition> {
        TABLE.iter()
    }

    #[inline]
    pub fn is_comparison(self) -> bool {
        self.0 <= Self::AT_LEAST.0
    }

    /// Whether its first argument may be absent.
    #[inline]
    pub fn takes_absence(self) -> bool {
        TAKE_ABSENCE.contains(&self)
    }

    #[inline]
    pub fn apply<'a>(self, arguments: &Arguments<'a>) -> Computed<'a> {
        match (u8::from(self.takes_absence())..arguments.exprs.len() as u8)
            .find(|place| arguments.get(*place).is_absent())
        {
            Some(place) => Err(Fault::Absent(place)),
            None => (self.definition().body)(arguments),
        }
    }
}

/// What a body may return.
trait Returned<'a> {
    fn into_value(self) -> ValueRef<'a>;
}

impl<'a> Returned<'a> for ValueRef<'a> {
    fn into_value(self) -> Self {
        self
    }
}

impl<'a> Returned<'a> for bool {
    fn into_value(self) -> ValueRef<'a> {
        ValueRef::Bool(self)
    }
}
