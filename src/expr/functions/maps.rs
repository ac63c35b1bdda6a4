//! Keys, indexes and absence.

use crate::expr::arguments::{Arguments, Computed};
use crate::expr::cost;
use crate::expr::fault::Fault;
use crate::model::value::{Kind, Value, ValueRef};

pub fn exists(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    Ok(!arguments.get(0).is_absent())
}

pub fn has_key(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    optional_index(arguments).map(|value| !value.is_absent())
}

/// A key that a map lacks is absent, and a place past the end of a list is unknown.
pub fn index<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    match (arguments.get(0), optional_index(arguments)?) {
        (ValueRef::List(items), ValueRef::Absent)
            if !(0..items.len() as i64).contains(&arguments.whole(1)?) =>
        {
            Err(Fault::Undefined("is past the end of the list"))
        }
        (_, value) => Ok(value),
    }
}

pub fn optional_index<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let found = match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Map(map), _) => map.get(arguments.text(1)?),
        (_, ValueRef::Text(_)) => return Err(Fault::Mistyped(0, Kind::Map)),
        _ => {
            let items = arguments.list(0)?;
            usize::try_from(arguments.whole(1)?)
                .ok()
                .and_then(|place| items.get(place))
        }
    };
    Ok(found.map_or(ValueRef::Absent, ValueRef::of))
}

/// A further step after `.?`, when the map itself may be absent.
pub fn chained_index<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    if arguments.get(0).is_absent() {
        Ok(ValueRef::Absent)
    } else {
        optional_index(arguments)
    }
}

/// What a comprehension with two variables runs over: a `[key, value]` for each key of a map, in sorted order, or an
/// `[index, item]` for each item of a list.
pub fn entries<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let mut entries: Vec<(ValueRef<'_>, &Value)> = Vec::new();
    if let ValueRef::Map(map) = arguments.get(0) {
        let mut present: Vec<_> = map
            .iter()
            .filter(|(_, value)| **value != Value::Null)
            .collect();
        present.sort_unstable_by_key(|(key, _)| *key);
        entries.extend(
            present
                .into_iter()
                .map(|(key, value)| (ValueRef::Text(key), value)),
        );
    } else {
        entries.extend((0..).map(ValueRef::Int).zip(arguments.list(0)?));
    }
    let scratch = arguments.scratch;
    let mut pairs = Vec::new();
    for (key, value) in entries {
        scratch.reserve(size_of::<Value>())?;
        pairs.push(Value::List(vec![
            scratch.copy(key)?,
            scratch.copy(ValueRef::of(value))?,
        ]));
    }
    Ok(scratch.keep(Value::List(pairs)))
}

pub fn size(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    Ok(match arguments.get(0) {
        ValueRef::Text(_) => arguments.text(0)?.chars().count(),
        ValueRef::Map(map) => {
            arguments
                .scratch
                .spend(map.len() / cost::MAP_KEYS_PER_STEP)?;
            map.iter()
                .filter(|(_, value)| !matches!(value, Value::Null))
                .count()
        }
        _ => arguments.list(0)?.len(),
    } as i64)
}
