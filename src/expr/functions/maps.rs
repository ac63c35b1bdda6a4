//! Keys, indexes and absence.
//!
//! A key whose value is null counts as absent, so `size`, `has` and comprehensions all pass over
//! it.

use crate::expr::arguments::{Arguments, Computed};
use crate::expr::cost;
use crate::expr::fault::Fault;
use crate::model::value::{Kind, Map, Value, ValueRef};

/// Whether the argument is present.
pub fn exists(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    Ok(!arguments.get(0).is_absent())
}

/// `has(container[key])`.
pub fn has_key(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    optional_index(arguments).map(|value| !value.is_absent())
}

/// `container[key]`. A key that a map lacks is absent, and an index outside a list is unknown.
pub fn index<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let value = optional_index(arguments)?;
    if let ValueRef::List(items) = arguments.get(0)
        && value.is_absent()
        && !(0..items.len() as i64).contains(&arguments.whole(1)?)
    {
        return Err(Fault::Undefined("is past the end of the list"));
    }
    Ok(value)
}

/// `container[?key]`. Whatever is missing is absent.
pub fn optional_index<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let found = match (arguments.get(0), arguments.get(1)) {
        (ValueRef::Map(map), _) => map.get(arguments.text(1)?),
        (_, ValueRef::Text(_)) => return Err(Fault::Mistyped(0, Kind::Map)),
        _ => {
            let items = arguments.list(0)?;
            let index = usize::try_from(arguments.whole(1)?).ok();
            index.and_then(|index| items.get(index))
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

/// What a comprehension with two variables runs over: a `[key, value]` for each key of a map, in
/// sorted order, or an `[index, item]` for each item of a list.
pub fn entries<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let entries: Vec<(ValueRef<'_>, &Value)> = match arguments.get(0) {
        ValueRef::Map(map) => sorted_entries(map),
        _ => (0..).map(ValueRef::Int).zip(arguments.list(0)?).collect(),
    };
    let scratch = arguments.scratch;
    let mut pairs = Vec::new();
    for (key, value) in entries {
        scratch.reserve(size_of::<Value>())?;
        let key = scratch.copy(key)?;
        let value = scratch.copy(ValueRef::of(value))?;
        pairs.push(Value::List(vec![key, value]));
    }
    Ok(scratch.keep(Value::List(pairs)))
}

/// The entries whose values are present, sorted by key.
fn sorted_entries(map: &Map) -> Vec<(ValueRef<'_>, &Value)> {
    let mut present: Vec<_> = map
        .iter()
        .filter(|(_, value)| **value != Value::Null)
        .collect();
    present.sort_unstable_by_key(|(key, _)| *key);
    present
        .into_iter()
        .map(|(key, value)| (ValueRef::Text(key), value))
        .collect()
}

/// The number of a string's code points, a map's keys or a list's items.
pub fn size(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    let size = match arguments.get(0) {
        ValueRef::Text(_) => arguments.text(0)?.chars().count(),
        ValueRef::Map(map) => {
            let steps = map.len() / cost::MAP_KEYS_PER_STEP;
            arguments.scratch.spend(steps)?;
            map.iter()
                .filter(|(_, value)| !matches!(value, Value::Null))
                .count()
        }
        _ => arguments.list(0)?.len(),
    };
    Ok(size as i64)
}
