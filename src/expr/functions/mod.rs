//! The table of functions. An entry has the name, how it is written, the types and the body.
//!
//! A body's error is the language's "unknown". No body gets an absent argument, but for those of [`TAKE_ABSENCE`].

mod arithmetic;
mod compare;
mod conversions;
mod maps;
mod membership;
mod networks;
mod parameters;
mod patterns;
mod strings;
mod times;

pub use self::compare::compare_scalars;
pub use self::networks::networks;
pub use self::parameters::parameter_type;
pub use self::patterns::scalar_text;
pub use self::times::{TIMES, parse_zone};
use super::arguments::{Arguments, Computed};
use super::{Fault, Type};
use crate::model::expr::Function;
use crate::model::value::ValueRef;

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

    IN: "in", Infix(0), [(Any, List) -> Bool, (Text, Map) -> Bool], membership::is_in;

    ADD: "+", Infix(1), [
        (Number, Number) -> Number, (Text, Text) -> Text, (List, List) -> List,
        (Time, Duration) -> Time, (Duration, Time) -> Time, (Duration, Duration) -> Duration
    ], arithmetic::add;
    SUBTRACT: "-", Infix(1), [
        (Number, Number) -> Number, (Time, Time) -> Duration, (Time, Duration) -> Time, (Duration, Duration) -> Duration
    ], arithmetic::subtract;
    MULTIPLY: "*", Infix(2), [(Number, Number) -> Number], arithmetic::multiply;
    DIVIDE: "/", Infix(2), [(Number, Number) -> Number], arithmetic::divide;
    REMAINDER: "%", Infix(2), [(Number, Number) -> Number], arithmetic::remainder;
    NEGATE: "-", Prefix, [(Number) -> Number], arithmetic::negate;

    EXISTS: "has", Shown("0 != null"), [(Any) -> Bool], maps::exists;
    HAS_KEY: "has", Shown("has(0[1])"), [(Map, Text) -> Bool, (List, Number) -> Bool], maps::has_key;
    INDEX: "[]", Shown("0[1]"), [(Map, Text) -> Any, (List, Number) -> Any], maps::index;
    OPTIONAL_INDEX: "[?]", Shown("0[?1]"), [(Map, Text) -> Any, (List, Number) -> Any], maps::optional_index;
    CHAINED_INDEX: "[?]", Shown("0[?1]"), [(Map, Text) -> Any, (List, Number) -> Any], maps::chained_index;
    ENTRIES: "entries", Shown("0"), [(Map) -> List, (List) -> List], maps::entries;

    SIZE: "size", GlobalOrMethod, [(Text) -> Number, (List) -> Number, (Map) -> Number], maps::size;
    CONTAINS: "contains", Method, [(Text, Text) -> Bool], strings::contains;
    STARTS_WITH: "startsWith", Method, [(Text, Text) -> Bool], strings::starts_with;
    ENDS_WITH: "endsWith", Method, [(Text, Text) -> Bool], strings::ends_with;
    MATCHES: "matches", GlobalOrMethod, [(Text, Text) -> Bool], strings::matches;
    LOWER_ASCII: "lowerAscii", Method, [(Text) -> Text], strings::lower_ascii;
    UPPER_ASCII: "upperAscii", Method, [(Text) -> Text], strings::upper_ascii;
    TRIM: "trim", Method, [(Text) -> Text], strings::trim;
    SPLIT: "split", Method, [(Text, Text) -> List, (Text, Text, Number) -> List], strings::split;
    JOIN: "join", Method, [(List) -> Text, (List, Text) -> Text], strings::join;
    REPLACE: "replace", Method, [(Text, Text, Text) -> Text, (Text, Text, Text, Number) -> Text], strings::replace;
    SUBSTRING: "substring", Method, [(Text, Number) -> Text, (Text, Number, Number) -> Text], strings::substring;
    INDEX_OF: "indexOf", Method, [(Text, Text) -> Number, (Text, Text, Number) -> Number], strings::index_of;
    LAST_INDEX_OF: "lastIndexOf", Method, [(Text, Text) -> Number, (Text, Text, Number) -> Number], strings::last_index_of;
    SETS_CONTAINS: "sets.contains", Global, [(List, List) -> Bool], membership::has_all;
    SETS_INTERSECTS: "sets.intersects", Global, [(List, List) -> Bool], membership::has_any;

    INT: "int", Global, [(Number) -> Number, (Text) -> Number, (Time) -> Number], conversions::int;
    DOUBLE: "double", Global, [(Number) -> Number, (Text) -> Number], conversions::double;
    STRING: "string", Global, [
        (Text) -> Text, (Number) -> Text, (Bool) -> Text, (Time) -> Text, (Duration) -> Text, (Network) -> Text
    ], conversions::string;
    BOOL: "bool", Global, [(Bool) -> Bool, (Text) -> Bool], conversions::boolean;
    TIMESTAMP: "timestamp", Global, [(Text) -> Time, (Number) -> Time, (Time) -> Time], times::timestamp;
    DURATION: "duration", Global, [(Text) -> Duration, (Duration) -> Duration], times::duration;

    YEAR: "getFullYear", Method, [(Time) -> Number, (Time, Text) -> Number], times::year;
    MONTH: "getMonth", Method, [(Time) -> Number, (Time, Text) -> Number], |it| times::part(it, |at| at.month() - 1);
    DATE: "getDate", Method, [(Time) -> Number, (Time, Text) -> Number], |it| times::part(it, |at| at.day());
    DAY_OF_MONTH: "getDayOfMonth", Method, [(Time) -> Number, (Time, Text) -> Number], |it| times::part(it, |at| at.day() - 1);
    DAY_OF_WEEK: "getDayOfWeek", Method, [(Time) -> Number, (Time, Text) -> Number],
        |it| times::part(it, |at| at.weekday().to_sunday_zero_offset());
    DAY_OF_YEAR: "getDayOfYear", Method, [(Time) -> Number, (Time, Text) -> Number],
        |it| times::part(it, |at| at.day_of_year() - 1);
    HOURS: "getHours", Method, [(Time) -> Number, (Time, Text) -> Number, (Duration) -> Number],
        |it| times::part_or_count(it, 3600, |at| at.hour());
    MINUTES: "getMinutes", Method, [(Time) -> Number, (Time, Text) -> Number, (Duration) -> Number],
        |it| times::part_or_count(it, 60, |at| at.minute());
    SECONDS: "getSeconds", Method, [(Time) -> Number, (Time, Text) -> Number, (Duration) -> Number],
        |it| times::part_or_count(it, 1, |at| at.second());

    CIDR: "cidr", Global, [(Text) -> Network], networks::cidr;
    CONTAINS_IP: "containsIP", Method, [(Network, Text) -> Bool], networks::contains_ip;

    // Only in OpenFGA's conditions; see `is_openfgas`.
    UINT: "uint", Global, [(Number) -> Number, (Text) -> Number], parameters::uint;
    IP_ADDRESS: "ipaddress", Global, [(Text) -> Network], parameters::ip_address;
    IN_CIDR: "in_cidr", Method, [(Network, Text) -> Bool], parameters::in_cidr;
    PARAMETER: "parameter", Shown("0"), [(Any, Text) -> Any], parameters::converted;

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
    IS_LIST: "list", Shown("type(0) == list"), [(Any) -> Bool], patterns::is_list;
    ONE_OF: "pattern", Shown("0 in 1"), [(Any, List) -> Bool], patterns::one_of;
    FITS: "pattern", Shown("0 == 1"), [(Any, Any) -> Bool], patterns::fits;
    FITS_STRICTLY: "pattern", Shown("0 == 1"), [(Any, Any) -> Bool], patterns::fits_strictly;
}

const TAKE_ABSENCE: [Function; 3] = [Function::EXISTS, Function::CHAINED_INDEX, Function::IS_MAP];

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

    pub fn is_order(self) -> bool {
        matches!(
            self,
            Self::LESS | Self::AT_MOST | Self::GREATER | Self::AT_LEAST
        )
    }

    /// Whether its second argument is a time zone.
    pub fn takes_zone(self) -> bool {
        (Self::YEAR.0..=Self::SECONDS.0).contains(&self.0)
    }

    pub fn is_openfgas(self) -> bool {
        (Self::UINT.0..=Self::PARAMETER.0).contains(&self.0)
    }

    /// Whether CEL has no way to write it.
    pub fn is_json_forms(self) -> bool {
        self.0 >= Self::AS_NUMBER.0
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

impl<'a> Returned<'a> for i64 {
    fn into_value(self) -> ValueRef<'a> {
        ValueRef::Int(self)
    }
}

impl<'a> Returned<'a> for bool {
    fn into_value(self) -> ValueRef<'a> {
        ValueRef::Bool(self)
    }
}
