//! A known map, turned round: for each value, the keys that find it.
//!
//! Neither a filter nor SQL can index a map by a field. With `limits` as `{a: 1, b: 1, c: 2}`, they
//! say instead that `limits[field]` is 1 where the field is `a` or `b`, 2 where it is `c`, and
//! absent where it is none of the three.

use crate::model::collections::HashMap;
use crate::model::value::{Map, Value};

/// One result of looking a key up.
pub struct LookupCase<'a> {
    /// Null if the key finds nothing.
    pub value: &'a Value,
    pub keys: Vec<Value>,
    /// Whether the case holds for a key that is among `keys`, or for one that is not.
    pub is_among: bool,
}

/// A case for each distinct value in `map`, and a last one for the keys that it does not have.
pub fn lookup_cases(map: &Map) -> Vec<LookupCase<'_>> {
    let mut cases = Vec::new();
    let mut index_by_value = HashMap::default();
    let mut all_keys = Vec::new();
    for (key, value) in map.iter() {
        if *value == Value::Null {
            continue;
        }
        let index = *index_by_value.entry(value).or_insert(cases.len());
        if index == cases.len() {
            cases.push(LookupCase {
                value,
                keys: Vec::new(),
                is_among: true,
            });
        }
        cases[index].keys.push(Value::Text(key.clone()));
        all_keys.push(Value::Text(key.clone()));
    }
    cases.push(LookupCase {
        value: &Value::Null,
        keys: all_keys,
        is_among: false,
    });
    cases
}
