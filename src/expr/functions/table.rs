//! The table of functions: one entry for each [`Function`].
//!
//! To add a function:
//!
//! 1. Add its variant to `model/expr/function.rs`. The compiler then asks for an entry here.
//! 2. Write the entry. It needs a name, a notation, signatures and a body. Every other field of
//!    [`Definition`] has a default that is safe for any function.
//! 3. Write the body in the file beside this one that suits it, such as `strings.rs`. Reading a
//!    string with `Arguments::text` pays for one pass over it. Pay for any more with `expr::cost`.
//! 4. List it in `docs/conditions.md`, and add cases to `tests/cases/expressions.yaml`. The naive
//!    evaluator in `tests/sayso/naive` needs it only if you also teach `tests/sayso/generate` to
//!    write it.
//!
//! The parser, the type checker, the printer, plans and proofs then know it. SQL refuses a plan
//! that calls it on a column, until `analysis/sql/functions.rs` says how it is written.

use strum::VariantArray;

use super::definition::{Definition, Notation, Origin, Preparation, Signature, Theory, Totality};
use super::{
    arithmetic, compare, conversions, maps, membership, networks, parameters, patterns, strings,
    times,
};
use crate::expr::arguments::{Arguments, Computed};
use crate::expr::fault::Fault;
use crate::expr::types::Type;
use crate::model::expr::Function;
use crate::model::value::ValueRef;

/// Writes a list of [`Signature`]s as `(Text, Number) -> Text, …`.
macro_rules! signatures {
    ($(($($takes:ident),*) -> $gives:ident),* $(,)?) => {
        &[$(Signature { takes: &[$(Type::$takes),*], gives: Type::$gives }),*]
    };
}

/// What an entry has where it says nothing. Every entry gives the first four fields.
const DEFAULTS: Definition = Definition {
    name: "",
    notation: Notation::Global,
    signatures: &[],
    body: |_| Err(Fault::Undefined("has no body")),
    origin: Origin::Cel,
    takes_absence: false,
    prepares: None,
    totality: Totality::Partial,
    gives_integer: false,
    theory: None,
};

const fn entry(function: Function) -> Definition {
    match function {
        // Operators.
        Function::Equal => Definition {
            name: "==",
            notation: Notation::Infix(Notation::COMPARISON),
            signatures: signatures![(Any, Any) -> Bool],
            body: |arguments| compare::equal(arguments).map(ValueRef::Bool),
            ..DEFAULTS
        },
        Function::NotEqual => Definition {
            name: "!=",
            notation: Notation::Infix(Notation::COMPARISON),
            signatures: signatures![(Any, Any) -> Bool],
            body: |arguments| compare::not_equal(arguments).map(ValueRef::Bool),
            ..DEFAULTS
        },
        Function::Less => Definition {
            name: "<",
            notation: Notation::Infix(Notation::COMPARISON),
            signatures: signatures![(Any, Any) -> Bool],
            body: |arguments| compare::less(arguments).map(ValueRef::Bool),
            ..DEFAULTS
        },
        Function::AtMost => Definition {
            name: "<=",
            notation: Notation::Infix(Notation::COMPARISON),
            signatures: signatures![(Any, Any) -> Bool],
            body: |arguments| compare::at_most(arguments).map(ValueRef::Bool),
            ..DEFAULTS
        },
        Function::Greater => Definition {
            name: ">",
            notation: Notation::Infix(Notation::COMPARISON),
            signatures: signatures![(Any, Any) -> Bool],
            body: |arguments| compare::greater(arguments).map(ValueRef::Bool),
            ..DEFAULTS
        },
        Function::AtLeast => Definition {
            name: ">=",
            notation: Notation::Infix(Notation::COMPARISON),
            signatures: signatures![(Any, Any) -> Bool],
            body: |arguments| compare::at_least(arguments).map(ValueRef::Bool),
            ..DEFAULTS
        },
        Function::In => Definition {
            name: "in",
            notation: Notation::Infix(Notation::COMPARISON),
            signatures: signatures![(Any, List) -> Bool, (Text, Map) -> Bool],
            body: |arguments| membership::is_in(arguments).map(ValueRef::Bool),
            prepares: Some(Preparation::Lookup),
            ..DEFAULTS
        },
        Function::Add => Definition {
            name: "+",
            notation: Notation::Infix(Notation::SUM),
            signatures: signatures![
                (Number, Number) -> Number,
                (Text, Text) -> Text,
                (List, List) -> List,
                (Time, Duration) -> Time,
                (Duration, Time) -> Time,
                (Duration, Duration) -> Duration,
            ],
            body: arithmetic::add,
            ..DEFAULTS
        },
        Function::Subtract => Definition {
            name: "-",
            notation: Notation::Infix(Notation::SUM),
            signatures: signatures![
                (Number, Number) -> Number,
                (Time, Time) -> Duration,
                (Time, Duration) -> Time,
                (Duration, Duration) -> Duration,
            ],
            body: arithmetic::subtract,
            ..DEFAULTS
        },
        Function::Multiply => Definition {
            name: "*",
            notation: Notation::Infix(Notation::PRODUCT),
            signatures: signatures![(Number, Number) -> Number],
            body: arithmetic::multiply,
            ..DEFAULTS
        },
        Function::Divide => Definition {
            name: "/",
            notation: Notation::Infix(Notation::PRODUCT),
            signatures: signatures![(Number, Number) -> Number],
            body: arithmetic::divide,
            ..DEFAULTS
        },
        Function::Remainder => Definition {
            name: "%",
            notation: Notation::Infix(Notation::PRODUCT),
            signatures: signatures![(Number, Number) -> Number],
            body: arithmetic::remainder,
            ..DEFAULTS
        },
        Function::Negate => Definition {
            name: "-",
            notation: Notation::Prefix,
            signatures: signatures![(Number) -> Number],
            body: arithmetic::negate,
            ..DEFAULTS
        },

        // Keys, indexes and absence.
        Function::Exists => Definition {
            name: "has",
            notation: Notation::Shown("0 != null"),
            signatures: signatures![(Any) -> Bool],
            body: |arguments| maps::exists(arguments).map(ValueRef::Bool),
            takes_absence: true,
            ..DEFAULTS
        },
        Function::HasKey => Definition {
            name: "has",
            notation: Notation::Shown("has(0[1])"),
            signatures: signatures![(Map, Text) -> Bool, (List, Number) -> Bool],
            body: |arguments| maps::has_key(arguments).map(ValueRef::Bool),
            ..DEFAULTS
        },
        Function::Index => Definition {
            name: "[]",
            notation: Notation::Shown("0[1]"),
            signatures: signatures![(Map, Text) -> Any, (List, Number) -> Any],
            body: maps::index,
            ..DEFAULTS
        },
        Function::OptionalIndex => Definition {
            name: "[?]",
            notation: Notation::Shown("0[?1]"),
            signatures: signatures![(Map, Text) -> Any, (List, Number) -> Any],
            body: maps::optional_index,
            ..DEFAULTS
        },
        Function::ChainedIndex => Definition {
            name: "[?]",
            notation: Notation::Shown("0[?1]"),
            signatures: signatures![(Map, Text) -> Any, (List, Number) -> Any],
            body: maps::chained_index,
            takes_absence: true,
            ..DEFAULTS
        },
        Function::Entries => Definition {
            name: "entries",
            notation: Notation::Shown("0"),
            signatures: signatures![(Map) -> List, (List) -> List],
            body: maps::entries,
            ..DEFAULTS
        },

        // Strings and lists.
        Function::Size => Definition {
            name: "size",
            notation: Notation::GlobalOrMethod,
            signatures: signatures![(Text) -> Number, (List) -> Number, (Map) -> Number],
            body: |arguments| maps::size(arguments).map(ValueRef::Int),
            totality: Totality::Total,
            gives_integer: true,
            ..DEFAULTS
        },
        Function::Contains => Definition {
            name: "contains",
            notation: Notation::Method,
            signatures: signatures![(Text, Text) -> Bool],
            body: |arguments| strings::contains(arguments).map(ValueRef::Bool),
            totality: Totality::Total,
            theory: Some(Theory::Affix),
            ..DEFAULTS
        },
        Function::StartsWith => Definition {
            name: "startsWith",
            notation: Notation::Method,
            signatures: signatures![(Text, Text) -> Bool],
            body: |arguments| strings::starts_with(arguments).map(ValueRef::Bool),
            totality: Totality::Total,
            theory: Some(Theory::Affix),
            ..DEFAULTS
        },
        Function::EndsWith => Definition {
            name: "endsWith",
            notation: Notation::Method,
            signatures: signatures![(Text, Text) -> Bool],
            body: |arguments| strings::ends_with(arguments).map(ValueRef::Bool),
            totality: Totality::Total,
            theory: Some(Theory::Affix),
            ..DEFAULTS
        },
        Function::Matches => Definition {
            name: "matches",
            notation: Notation::MethodOrGlobal,
            signatures: signatures![(Text, Text) -> Bool],
            body: |arguments| strings::matches(arguments).map(ValueRef::Bool),
            prepares: Some(Preparation::Regex),
            totality: Totality::TotalOncePrepared,
            theory: Some(Theory::Text),
            ..DEFAULTS
        },
        Function::LowerAscii => Definition {
            name: "lowerAscii",
            notation: Notation::Method,
            signatures: signatures![(Text) -> Text],
            body: strings::lower_ascii,
            totality: Totality::Total,
            ..DEFAULTS
        },
        Function::UpperAscii => Definition {
            name: "upperAscii",
            notation: Notation::Method,
            signatures: signatures![(Text) -> Text],
            body: strings::upper_ascii,
            totality: Totality::Total,
            ..DEFAULTS
        },
        Function::Trim => Definition {
            name: "trim",
            notation: Notation::Method,
            signatures: signatures![(Text) -> Text],
            body: strings::trim,
            totality: Totality::Total,
            ..DEFAULTS
        },
        Function::Split => Definition {
            name: "split",
            notation: Notation::Method,
            signatures: signatures![(Text, Text) -> List, (Text, Text, Number) -> List],
            body: strings::split,
            ..DEFAULTS
        },
        Function::Join => Definition {
            name: "join",
            notation: Notation::Method,
            signatures: signatures![(List) -> Text, (List, Text) -> Text],
            body: strings::join,
            ..DEFAULTS
        },
        Function::Replace => Definition {
            name: "replace",
            notation: Notation::Method,
            signatures: signatures![
                (Text, Text, Text) -> Text,
                (Text, Text, Text, Number) -> Text,
            ],
            body: strings::replace,
            ..DEFAULTS
        },
        Function::Substring => Definition {
            name: "substring",
            notation: Notation::Method,
            signatures: signatures![(Text, Number) -> Text, (Text, Number, Number) -> Text],
            body: strings::substring,
            ..DEFAULTS
        },
        Function::IndexOf => Definition {
            name: "indexOf",
            notation: Notation::Method,
            signatures: signatures![(Text, Text) -> Number, (Text, Text, Number) -> Number],
            body: |arguments| strings::index_of(arguments).map(ValueRef::Int),
            gives_integer: true,
            ..DEFAULTS
        },
        Function::LastIndexOf => Definition {
            name: "lastIndexOf",
            notation: Notation::Method,
            signatures: signatures![(Text, Text) -> Number, (Text, Text, Number) -> Number],
            body: |arguments| strings::last_index_of(arguments).map(ValueRef::Int),
            gives_integer: true,
            ..DEFAULTS
        },
        Function::SetsContains => Definition {
            name: "sets.contains",
            notation: Notation::Global,
            signatures: signatures![(List, List) -> Bool],
            body: |arguments| membership::has_all(arguments).map(ValueRef::Bool),
            prepares: Some(Preparation::Lookup),
            ..DEFAULTS
        },
        Function::SetsIntersects => Definition {
            name: "sets.intersects",
            notation: Notation::Global,
            signatures: signatures![(List, List) -> Bool],
            body: |arguments| membership::has_any(arguments).map(ValueRef::Bool),
            prepares: Some(Preparation::Lookup),
            ..DEFAULTS
        },

        // Conversions.
        Function::Int => Definition {
            name: "int",
            notation: Notation::Global,
            signatures: signatures![(Number) -> Number, (Text) -> Number, (Time) -> Number],
            body: conversions::int,
            gives_integer: true,
            ..DEFAULTS
        },
        Function::Double => Definition {
            name: "double",
            notation: Notation::Global,
            signatures: signatures![(Number) -> Number, (Text) -> Number],
            body: conversions::double,
            ..DEFAULTS
        },
        Function::String => Definition {
            name: "string",
            notation: Notation::Global,
            signatures: signatures![
                (Text) -> Text,
                (Number) -> Text,
                (Bool) -> Text,
                (Time) -> Text,
                (Duration) -> Text,
                (Network) -> Text,
            ],
            body: conversions::string,
            ..DEFAULTS
        },
        Function::Bool => Definition {
            name: "bool",
            notation: Notation::Global,
            signatures: signatures![(Bool) -> Bool, (Text) -> Bool],
            body: |arguments| conversions::boolean(arguments).map(ValueRef::Bool),
            ..DEFAULTS
        },
        Function::Timestamp => Definition {
            name: "timestamp",
            notation: Notation::Global,
            signatures: signatures![(Text) -> Time, (Number) -> Time, (Time) -> Time],
            body: times::timestamp,
            theory: Some(Theory::Calendar),
            ..DEFAULTS
        },
        Function::Duration => Definition {
            name: "duration",
            notation: Notation::Global,
            signatures: signatures![(Text) -> Duration, (Duration) -> Duration],
            body: times::duration,
            ..DEFAULTS
        },

        // The parts of a time.
        Function::Year => Definition {
            name: "getFullYear",
            notation: Notation::Method,
            signatures: signatures![(Time) -> Number, (Time, Text) -> Number],
            body: |arguments| times::year(arguments).map(ValueRef::Int),
            prepares: Some(Preparation::Zone),
            gives_integer: true,
            theory: Some(Theory::Calendar),
            ..DEFAULTS
        },
        Function::Month => Definition {
            name: "getMonth",
            notation: Notation::Method,
            signatures: signatures![(Time) -> Number, (Time, Text) -> Number],
            body: |arguments| times::month(arguments).map(ValueRef::Int),
            prepares: Some(Preparation::Zone),
            totality: Totality::TotalOncePrepared,
            gives_integer: true,
            theory: Some(Theory::Calendar),
            ..DEFAULTS
        },
        Function::Date => Definition {
            name: "getDate",
            notation: Notation::Method,
            signatures: signatures![(Time) -> Number, (Time, Text) -> Number],
            body: |arguments| times::date(arguments).map(ValueRef::Int),
            prepares: Some(Preparation::Zone),
            totality: Totality::TotalOncePrepared,
            gives_integer: true,
            theory: Some(Theory::Calendar),
            ..DEFAULTS
        },
        Function::DayOfMonth => Definition {
            name: "getDayOfMonth",
            notation: Notation::Method,
            signatures: signatures![(Time) -> Number, (Time, Text) -> Number],
            body: |arguments| times::day_of_month(arguments).map(ValueRef::Int),
            prepares: Some(Preparation::Zone),
            totality: Totality::TotalOncePrepared,
            gives_integer: true,
            theory: Some(Theory::Calendar),
            ..DEFAULTS
        },
        Function::DayOfWeek => Definition {
            name: "getDayOfWeek",
            notation: Notation::Method,
            signatures: signatures![(Time) -> Number, (Time, Text) -> Number],
            body: |arguments| times::day_of_week(arguments).map(ValueRef::Int),
            prepares: Some(Preparation::Zone),
            totality: Totality::TotalOncePrepared,
            gives_integer: true,
            theory: Some(Theory::Week),
            ..DEFAULTS
        },
        Function::DayOfYear => Definition {
            name: "getDayOfYear",
            notation: Notation::Method,
            signatures: signatures![(Time) -> Number, (Time, Text) -> Number],
            body: |arguments| times::day_of_year(arguments).map(ValueRef::Int),
            prepares: Some(Preparation::Zone),
            totality: Totality::TotalOncePrepared,
            gives_integer: true,
            theory: Some(Theory::Calendar),
            ..DEFAULTS
        },
        Function::Hours => Definition {
            name: "getHours",
            notation: Notation::Method,
            signatures: signatures![
                (Time) -> Number,
                (Time, Text) -> Number,
                (Duration) -> Number,
            ],
            body: |arguments| times::hours(arguments).map(ValueRef::Int),
            prepares: Some(Preparation::Zone),
            totality: Totality::TotalOncePrepared,
            gives_integer: true,
            theory: Some(Theory::Week),
            ..DEFAULTS
        },
        Function::Minutes => Definition {
            name: "getMinutes",
            notation: Notation::Method,
            signatures: signatures![
                (Time) -> Number,
                (Time, Text) -> Number,
                (Duration) -> Number,
            ],
            body: |arguments| times::minutes(arguments).map(ValueRef::Int),
            prepares: Some(Preparation::Zone),
            totality: Totality::TotalOncePrepared,
            gives_integer: true,
            theory: Some(Theory::Week),
            ..DEFAULTS
        },
        Function::Seconds => Definition {
            name: "getSeconds",
            notation: Notation::Method,
            signatures: signatures![
                (Time) -> Number,
                (Time, Text) -> Number,
                (Duration) -> Number,
            ],
            body: |arguments| times::seconds(arguments).map(ValueRef::Int),
            prepares: Some(Preparation::Zone),
            totality: Totality::TotalOncePrepared,
            gives_integer: true,
            theory: Some(Theory::Calendar),
            ..DEFAULTS
        },

        // Networks.
        Function::Cidr => Definition {
            name: "cidr",
            notation: Notation::Global,
            signatures: signatures![(Text) -> Network],
            body: networks::cidr,
            ..DEFAULTS
        },
        Function::ContainsIp => Definition {
            name: "containsIP",
            notation: Notation::Method,
            signatures: signatures![(Network, Text) -> Bool],
            body: |arguments| networks::contains_ip(arguments).map(ValueRef::Bool),
            theory: Some(Theory::Text),
            ..DEFAULTS
        },

        // What only OpenFGA's conditions have.
        Function::Uint => Definition {
            name: "uint",
            notation: Notation::Global,
            signatures: signatures![(Number) -> Number, (Text) -> Number],
            body: parameters::uint,
            origin: Origin::OpenFga,
            ..DEFAULTS
        },
        Function::IpAddress => Definition {
            name: "ipaddress",
            notation: Notation::Global,
            signatures: signatures![(Text) -> Network],
            body: parameters::ip_address,
            origin: Origin::OpenFga,
            ..DEFAULTS
        },
        Function::InCidr => Definition {
            name: "in_cidr",
            notation: Notation::Method,
            signatures: signatures![(Network, Text) -> Bool],
            body: |arguments| parameters::in_cidr(arguments).map(ValueRef::Bool),
            origin: Origin::OpenFga,
            ..DEFAULTS
        },
        Function::Parameter => Definition {
            name: "parameter",
            notation: Notation::Shown("0"),
            signatures: signatures![(Any, Text) -> Any],
            body: parameters::converted,
            origin: Origin::OpenFga,
            ..DEFAULTS
        },

        // Where the JSON form and its patterns differ from CEL.
        Function::AsNumber => Definition {
            name: "number",
            notation: Notation::Shown("0"),
            signatures: signatures![(Number) -> Number],
            body: compare::as_number,
            origin: Origin::JsonForm,
            ..DEFAULTS
        },
        Function::Listed => Definition {
            name: "in",
            notation: Notation::Shown("0 in 1"),
            signatures: signatures![(Any, List) -> Bool],
            body: |arguments| membership::listed(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            prepares: Some(Preparation::Lookup),
            ..DEFAULTS
        },
        Function::ListContains => Definition {
            name: "contains",
            notation: Notation::Shown("1 in 0"),
            signatures: signatures![(List, Any) -> Bool],
            body: |arguments| membership::list_contains(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            prepares: Some(Preparation::Lookup),
            ..DEFAULTS
        },
        Function::ListOrTextContains => Definition {
            name: "contains",
            notation: Notation::Shown("0.contains(1)"),
            signatures: signatures![(Any, Any) -> Bool],
            body: |arguments| membership::list_or_text_contains(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            prepares: Some(Preparation::Lookup),
            ..DEFAULTS
        },
        Function::StrictTimestamp => Definition {
            name: "timestamp",
            notation: Notation::Shown("timestamp(0)"),
            signatures: signatures![(Text) -> Time],
            body: times::strict_timestamp,
            origin: Origin::JsonForm,
            theory: Some(Theory::Calendar),
            ..DEFAULTS
        },
        Function::Period => Definition {
            name: "period",
            notation: Notation::Shown("0"),
            signatures: signatures![(List, Bool) -> List],
            body: times::period,
            origin: Origin::JsonForm,
            ..DEFAULTS
        },
        Function::Between => Definition {
            name: "between",
            notation: Notation::Shown("0.between(1)"),
            signatures: signatures![(Time, List) -> Bool],
            body: |arguments| times::between(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            ..DEFAULTS
        },
        Function::During => Definition {
            name: "during",
            notation: Notation::Shown("0.during(1)"),
            signatures: signatures![(Time, Text) -> Bool],
            body: |arguments| times::during(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            totality: Totality::Total,
            theory: Some(Theory::Week),
            ..DEFAULTS
        },
        Function::InNetworks => Definition {
            name: "inCidr",
            notation: Notation::Shown("cidr(1).containsIP(0)"),
            signatures: signatures![(Text, Any) -> Bool],
            body: |arguments| networks::in_networks(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            prepares: Some(Preparation::Networks),
            theory: Some(Theory::Text),
            ..DEFAULTS
        },
        Function::IsMap => Definition {
            name: "map",
            notation: Notation::Shown("type(0) == map"),
            signatures: signatures![(Map) -> Bool],
            body: |arguments| patterns::is_map(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            takes_absence: true,
            ..DEFAULTS
        },
        Function::IsList => Definition {
            name: "list",
            notation: Notation::Shown("type(0) == list"),
            signatures: signatures![(Any) -> Bool],
            body: |arguments| patterns::is_list(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            ..DEFAULTS
        },
        Function::OneOf => Definition {
            name: "pattern",
            notation: Notation::Shown("0 in 1"),
            signatures: signatures![(Any, List) -> Bool],
            body: |arguments| patterns::one_of(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            ..DEFAULTS
        },
        Function::Fits => Definition {
            name: "pattern",
            notation: Notation::Shown("0 == 1"),
            signatures: signatures![(Any, Any) -> Bool],
            body: |arguments| patterns::fits(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            ..DEFAULTS
        },
        Function::FitsStrictly => Definition {
            name: "pattern",
            notation: Notation::Shown("0 == 1"),
            signatures: signatures![(Any, Any) -> Bool],
            body: |arguments| patterns::fits_strictly(arguments).map(ValueRef::Bool),
            origin: Origin::JsonForm,
            ..DEFAULTS
        },
    }
}

/// Every entry, at its function's number, so that a call finds it with one load.
static TABLE: [Definition; Function::VARIANTS.len()] = {
    let mut table = [DEFAULTS; Function::VARIANTS.len()];
    let mut index = 0;
    while index < table.len() {
        table[index] = entry(Function::VARIANTS[index]);
        index += 1;
    }
    table
};

impl Function {
    /// This function's entry in the table.
    #[inline]
    pub fn definition(self) -> &'static Definition {
        &TABLE[self as usize]
    }

    /// Runs the body, unless an argument that it needs is absent.
    #[inline]
    pub fn apply<'a>(self, arguments: &Arguments<'a>) -> Computed<'a> {
        let definition = self.definition();
        let first_needed = u8::from(definition.takes_absence);
        for index in first_needed..arguments.exprs.len() as u8 {
            if arguments.get(index).is_absent() {
                return Err(Fault::Absent(index));
            }
        }
        (definition.body)(arguments)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::arguments::MAX_ARGUMENTS;

    #[test]
    fn every_entry_has_a_name_and_signatures_that_the_evaluator_has_room_for() {
        for function in Function::all() {
            let definition = function.definition();
            assert!(!definition.name.is_empty(), "{function:?}");
            assert!(!definition.signatures.is_empty(), "{function:?}");
            for signature in definition.signatures {
                assert!(signature.takes.len() <= MAX_ARGUMENTS, "{function:?}");
            }
        }
    }

    #[test]
    fn the_manual_names_every_function_that_cel_can_call() {
        let manual = include_str!("../../../docs/conditions.md");
        for function in Function::all() {
            let Definition {
                name,
                notation,
                origin,
                ..
            } = function.definition();
            let has_a_name = notation.allows_method() || notation.allows_global();
            if has_a_name && *origin == Origin::Cel {
                assert!(manual.contains(name), "docs/conditions.md lacks {name}");
            }
        }
    }
}
