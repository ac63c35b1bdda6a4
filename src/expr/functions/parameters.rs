//! What OpenFGA's conditions have beyond CEL: typed parameters, unsigned integers and addresses.

use super::conversions;
use crate::expr::arguments::{Arguments, Computed};
use crate::expr::fault::{Fault, Format};
use crate::expr::types::Type;
use crate::model::expr::Function;
use crate::model::value::{Kind, Map, Value, ValueRef, parse_address, parse_network};

/// Each type that holds no others, with the function that converts to it.
const SCALARS: [(&str, Type, Option<Function>); 9] = [
    ("any", Type::Any, None),
    ("bool", Type::Bool, None),
    ("string", Type::Text, None),
    ("int", Type::Number, Some(Function::Int)),
    ("uint", Type::Number, Some(Function::Uint)),
    ("double", Type::Number, Some(Function::Double)),
    ("duration", Type::Duration, Some(Function::Duration)),
    ("timestamp", Type::Time, Some(Function::StrictTimestamp)),
    ("ipaddress", Type::Network, Some(Function::IpAddress)),
];

/// `list` or `map` and the type of what is in it, or just a type.
fn split(name: &str) -> (Option<Type>, &str) {
    let inside = |start| name.strip_prefix(start)?.strip_suffix('>');
    let list = inside("list<").map(|item| (Some(Type::List), item));
    list.or_else(|| inside("map<").map(|item| (Some(Type::Map), item)))
        .unwrap_or((None, name))
}

/// The type of a parameter that is declared so, and of its items.
pub fn parameter_type(name: &str) -> Option<(Type, Type)> {
    let (container, scalar) = split(name);
    let (_, scalar, _) = SCALARS.into_iter().find(|(known, ..)| *known == scalar)?;
    Some(container.map_or((scalar, Type::Any), |container| (container, scalar)))
}

/// The first argument as the type that the second names.
pub fn converted<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let ((container, scalar), scratch) = (split(arguments.text(1)?), arguments.scratch);
    let (_, wanted, function) = SCALARS
        .into_iter()
        .find(|(known, ..)| *known == scalar)
        .ok_or(Fault::Absent(1))?;
    let convert = |value: ValueRef<'a>| {
        let one = Arguments {
            values: [value; 4],
            exprs: &arguments.exprs[..1],
            scratch,
        };
        match (function, wanted.kind()) {
            (Some(Function::Int | Function::Uint), _)
                if value.kind() == Kind::Number && one.whole(0).is_err() =>
            {
                one.whole(0).map(ValueRef::Int)
            }
            (Some(function), _) => function.apply(&one),
            (None, Some(kind)) if kind != value.kind() => Err(Fault::Mistyped(0, kind)),
            (None, _) => Ok(value),
        }
    };
    let item = |value| scratch.copy(convert(ValueRef::of(value))?);
    match (container, arguments.get(0)) {
        (None, value) => convert(value),
        (Some(Type::List), ValueRef::List(items)) => Ok(scratch.keep(Value::List(
            items.iter().map(item).collect::<Result<_, _>>()?,
        ))),
        (Some(Type::Map), ValueRef::Map(map)) => {
            let entries: Result<Map, Fault> = map
                .iter()
                .map(|(key, value)| Ok((key.clone(), item(value)?)))
                .collect();
            Ok(scratch.keep(Value::Map(entries?)))
        }
        (Some(container), _) => Err(Fault::Mistyped(0, container.kind().unwrap_or(Kind::List))),
    }
}

pub fn uint<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let whole = conversions::int(arguments)?;
    if matches!(whole, ValueRef::Int(0..)) {
        Ok(whole)
    } else {
        Err(Fault::Unfit(0, "is below zero"))
    }
}

/// An address is the network of just that address.
pub fn ip_address<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let address =
        parse_address(arguments.text(0)?).ok_or(Fault::Unreadable(0, Format::IpAddress))?;
    Ok(arguments.scratch.keep(Value::Network(address.into())))
}

pub fn in_cidr(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let ValueRef::Network(address) = arguments.get(0) else {
        return Err(Fault::Mistyped(0, Kind::Network));
    };
    let network = parse_network(arguments.text(1)?)
        .ok_or(Fault::Unfit(1, "is not a network, such as 10.0.0.0/8"))?;
    Ok(network.contains(address))
}
