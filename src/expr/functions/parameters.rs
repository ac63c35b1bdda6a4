//! What OpenFGA's conditions have beyond CEL: typed parameters, unsigned integers and addresses.
//!
//! A condition declares a type for each parameter, such as `timestamp` or `list<int>`. The values
//! arrive as JSON, so each use of a parameter converts its value to that type.

use super::{conversions, networks};
use crate::expr::arguments::{Arguments, Computed, MAX_ARGUMENTS};
use crate::expr::fault::{Fault, Format};
use crate::expr::types::Type;
use crate::model::expr::Function;
use crate::model::value::{Kind, Map, Value, ValueRef, parse_address};

/// The declared type of a parameter.
#[derive(Clone, Copy)]
struct ParameterType {
    container: Option<Container>,
    /// The type of the value, or of each value in the container.
    scalar: Type,
    /// The function that converts to `scalar`, if JSON does not have that type as it is.
    conversion: Option<Function>,
}

#[derive(Clone, Copy)]
enum Container {
    List,
    Map,
}

impl ParameterType {
    /// Reads a name such as `int`, `list<int>` or `map<int>`.
    fn parse(name: &str) -> Option<Self> {
        let inside = |opening| name.strip_prefix(opening)?.strip_suffix('>');
        let (container, scalar_name) = if let Some(item) = inside("list<") {
            (Some(Container::List), item)
        } else if let Some(value) = inside("map<") {
            (Some(Container::Map), value)
        } else {
            (None, name)
        };
        let (scalar, conversion) = match scalar_name {
            "any" => (Type::Any, None),
            "bool" => (Type::Bool, None),
            "string" => (Type::Text, None),
            "int" => (Type::Number, Some(Function::Int)),
            "uint" => (Type::Number, Some(Function::Uint)),
            "double" => (Type::Number, Some(Function::Double)),
            "duration" => (Type::Duration, Some(Function::Duration)),
            "timestamp" => (Type::Time, Some(Function::StrictTimestamp)),
            "ipaddress" => (Type::Network, Some(Function::IpAddress)),
            _ => return None,
        };
        Some(Self {
            container,
            scalar,
            conversion,
        })
    }

    /// Converts one value, which is the first of `arguments` or something inside it.
    fn convert_scalar<'a>(self, value: ValueRef<'a>, arguments: &Arguments<'a>) -> Computed<'a> {
        let Some(function) = self.conversion else {
            return match self.scalar.kind() {
                Some(wanted) if wanted != value.kind() => Err(Fault::Mistyped(0, wanted)),
                _ => Ok(value),
            };
        };
        let only_argument = Arguments {
            values: [value; MAX_ARGUMENTS],
            exprs: &arguments.exprs[..1],
            scratch: arguments.scratch,
        };
        // `int(1.5)` drops the fraction, but 1.5 is no value for a parameter of type `int`.
        if matches!(function, Function::Int | Function::Uint) && value.kind() == Kind::Number {
            only_argument.whole(0)?;
        }
        function.apply(&only_argument)
    }
}

/// The type that a name such as `list<int>` stands for, and then the type of its items.
pub fn parameter_type(name: &str) -> Option<(Type, Type)> {
    let declared = ParameterType::parse(name)?;
    Some(match declared.container {
        None => (declared.scalar, Type::Any),
        Some(Container::List) => (Type::List, declared.scalar),
        Some(Container::Map) => (Type::Map, declared.scalar),
    })
}

/// Converts the first argument to the type that the second names.
pub fn converted<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let declared = ParameterType::parse(arguments.text(1)?).ok_or(Fault::Absent(1))?;
    let scratch = arguments.scratch;
    let convert_item =
        |item: &'a Value| scratch.copy(declared.convert_scalar(ValueRef::of(item), arguments)?);
    match (declared.container, arguments.get(0)) {
        (None, value) => declared.convert_scalar(value, arguments),
        (Some(Container::List), ValueRef::List(items)) => {
            let items: Result<Vec<Value>, Fault> = items.iter().map(convert_item).collect();
            Ok(scratch.keep(Value::List(items?)))
        }
        (Some(Container::Map), ValueRef::Map(map)) => {
            let entries: Result<Map, Fault> = map
                .iter()
                .map(|(key, value)| Ok((key.clone(), convert_item(value)?)))
                .collect();
            Ok(scratch.keep(Value::Map(entries?)))
        }
        (Some(Container::List), _) => Err(Fault::Mistyped(0, Kind::List)),
        (Some(Container::Map), _) => Err(Fault::Mistyped(0, Kind::Map)),
    }
}

/// `uint(a)`.
pub fn uint<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let whole = conversions::int(arguments)?;
    if matches!(whole, ValueRef::Int(0..)) {
        Ok(whole)
    } else {
        Err(Fault::Unfit(0, "is below zero"))
    }
}

/// `ipaddress(text)`. There is no kind for addresses, so it gives the network of just that one.
pub fn ip_address<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let address =
        parse_address(arguments.text(0)?).ok_or(Fault::Unreadable(0, Format::IpAddress))?;
    Ok(arguments.scratch.keep(Value::Network(address.into())))
}

/// `address.in_cidr(text)`.
pub fn in_cidr(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let ValueRef::Network(address) = arguments.get(0) else {
        return Err(Fault::Mistyped(0, Kind::Network));
    };
    Ok(networks::network(arguments, 1)?.contains(address))
}
