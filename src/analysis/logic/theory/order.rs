//! The theory of order, for numbers, times, durations and strings.
//!
//! It computes the least solution. In topological order, each class gets the least value that its
//! lower bounds and exclusions permit. No solution has a smaller one, so if that value breaks an
//! upper bound, there is no solution.
//!
//! Take `2 <= x`, `x != 2`, `x <= y` and `y <= 2.5`. Then `x` gets the first double after 2, and so
//! does `y`, which is within its bound. Such values are ugly, so [`choose`] looks for nicer ones,
//! and keeps one if the rest still has a least solution. Here it gives 2.5 to both.

use std::cmp::Ordering;

use jiff::SignedDuration;

use super::calendar::{self, EARLIEST, LATEST, Scan};
use super::classes::{Chosen, Class, ClassId, Classes};
use super::constraints::ALL_USES;
use super::text;
use crate::analysis::logic::apply::compare;
use crate::analysis::logic::sort::Sort;
use crate::analysis::logic::term::{TermValue, known, value_of};
use crate::model::collections::HashMap;
use crate::model::value::{EXACT_NUMBER_LIMIT, Time, Value};

/// The time of an example whose time does not matter: noon on Monday, 7 January 2030.
pub const USUAL_TIME: Time = Time(SignedDuration::from_secs(1_894_017_600));

const NANOSECOND: SignedDuration = SignedDuration::from_nanos(1);
/// The spans that read well in an example, the best first.
const ROUND_SPANS: [SignedDuration; 5] = [
    SignedDuration::from_hours(1),
    SignedDuration::from_hours(24),
    SignedDuration::from_hours(7 * 24),
    SignedDuration::from_mins(1),
    SignedDuration::from_secs(1),
];
const STEPS_PER_CLASS: usize = 10;

/// Whether it is certain that no values respect all the bounds.
pub fn is_refuted(classes: &Classes<'_>) -> bool {
    least_solution(classes, &ascending(classes), &Chosen::default()).is_none()
}

/// The classes that have a bound or are times, each after its lower bounds.
fn ascending(classes: &Classes<'_>) -> Vec<ClassId> {
    let is_ordered = |class: &Class| {
        !class.lower_bounds.is_empty() || !class.upper_bounds.is_empty() || class.is(Sort::Time)
    };
    if !classes.all.iter().any(is_ordered) {
        return Vec::new();
    }
    // The closure has merged every cycle, unless its budget ran out.
    let sorted = petgraph::algo::toposort(&classes.order_graph(), None).unwrap_or_default();
    sorted
        .into_iter()
        .map(|node| node.index())
        .filter(|id| is_ordered(&classes.all[*id]))
        .collect()
}

/// The least value of each class, with those in `fixed` as they are. `None` if there is none.
fn least_solution(classes: &Classes<'_>, ascending: &[ClassId], fixed: &Chosen) -> Option<Chosen> {
    let mut values = Chosen::default();
    for &id in ascending {
        let class = &classes.all[id];
        classes
            .circuit
            .budget
            .spend(STEPS_PER_CLASS + class.lower_bounds.len());
        let floor = floor(class, &values)?;
        let value = match classes.value(id, fixed) {
            Some(own) if compare(&floor, value_of(own)?)?.is_le() => own.clone(),
            Some(_) => return None,
            None => known(least_allowed(classes, id, floor)?),
        };
        values.insert(id, value);
    }
    Some(values)
}

/// The least value that respects the class's lower bounds, which have the given values.
fn floor(class: &Class, values: &Chosen) -> Option<Value> {
    let floors = class.lower_bounds.iter().filter_map(|bound| {
        let value = value_of(values.get(&bound.class)?)?;
        Some(if bound.is_strict {
            successor(value)
        } else {
            value.clone()
        })
    });
    greatest(floors.chain([minimum(class.sorts.only())]))
}

/// The first value from `value` on that neither the calendar nor a disequality excludes.
fn least_allowed(classes: &Classes<'_>, id: ClassId, mut value: Value) -> Option<Value> {
    loop {
        if let Value::Time(from) = value {
            match calendar::scan(classes, id, from) {
                Scan::Found(time) => value = Value::Time(time),
                Scan::Impossible => return None,
                // The value may then be too low, which can only hide a conflict.
                Scan::GaveUp => {}
            }
        }
        if !classes.all[id].excluded.contains(&value) {
            break;
        }
        value = successor(&value);
    }
    let is_too_late = compare(&value, &Value::Time(LATEST)) == Some(Ordering::Greater);
    if is_too_late || Sort::of(Some(&value)) == Sort::Inexact {
        return None;
    }
    Some(value)
}

/// The very next value, with none between.
fn successor(value: &Value) -> Value {
    match value {
        Value::Number(number) => Value::Number(number.next_up()),
        Value::Text(text) => format!("{text}\0").as_str().into(),
        Value::Time(time) => Value::Time(Time(time.0 + NANOSECOND)),
        Value::Duration(duration) => Value::Duration(*duration + NANOSECOND),
        other => other.clone(),
    }
}

/// The least value of an ordered sort.
fn minimum(sort: Option<Sort>) -> Value {
    match sort {
        Some(Sort::Number) => Value::Number(1.0 - EXACT_NUMBER_LIMIT),
        Some(Sort::Time) => Value::Time(EARLIEST),
        Some(Sort::Duration) => Value::Duration(SignedDuration::from_nanos(i64::MIN)),
        _ => "".into(),
    }
}

fn greatest(values: impl Iterator<Item = Value>) -> Option<Value> {
    values.max_by(|a, b| compare(a, b).unwrap_or(Ordering::Equal))
}

/// Gives each ordered class a value that a person might have picked, or failing that its least.
pub fn choose(classes: &Classes<'_>, chosen: &mut Chosen) {
    let ascending = ascending(classes);
    let ceilings = ceilings(classes, &ascending);
    for &id in &ascending {
        let class = &classes.all[id];
        if class.constant.is_some() {
            continue;
        }
        let lows = class
            .lower_bounds
            .iter()
            .filter_map(|bound| classes.value(bound.class, chosen));
        let low = greatest(lows.filter_map(value_of).cloned());
        let high = value_of(&ceilings[&id]);
        let least =
            least_solution(classes, &ascending, chosen).and_then(|mut values| values.remove(&id));
        let mut candidates = candidates(classes, id, low.as_ref(), high, chosen);
        candidates.extend(least.as_ref().and_then(value_of).cloned());
        let found = candidates
            .into_iter()
            .map(known)
            .find(|value| try_value(classes, &ascending, id, value, chosen));
        match found.or(least) {
            Some(value) => chosen.insert(id, value),
            None => chosen.remove(&id),
        };
    }
}

/// For each class, the least constant at or above it, if there is one.
fn ceilings(classes: &Classes<'_>, ascending: &[ClassId]) -> HashMap<ClassId, TermValue> {
    let mut ceilings = HashMap::default();
    for &id in ascending.iter().rev() {
        let class = &classes.all[id];
        let above = class
            .upper_bounds
            .iter()
            .filter_map(|bound| value_of(ceilings.get(&bound.class)?));
        let lowest = above.min_by(|a, b| compare(a, b).unwrap_or(Ordering::Equal));
        let ceiling = match &class.constant {
            Some(constant) => constant.clone(),
            None => lowest.cloned().and_then(known),
        };
        ceilings.insert(id, ceiling);
    }
    ceilings
}

/// Puts the value into `chosen`, and returns whether the class allows it and the other classes
/// still have a solution.
fn try_value(
    classes: &Classes<'_>,
    ascending: &[ClassId],
    id: ClassId,
    value: &TermValue,
    chosen: &mut Chosen,
) -> bool {
    let is_allowed = classes.allows(id, value, chosen, ALL_USES)
        && value_of(value).is_some_and(|value| classes.all[id].can_take(value, chosen));
    chosen.insert(id, value.clone());
    is_allowed
        && !classes.circuit.budget.is_spent()
        && least_solution(classes, ascending, chosen).is_some()
}

/// Values to try for a class between `low` and `high`. The bounds come first, since a value at a
/// bound shows best where a rule draws its line.
fn candidates(
    classes: &Classes<'_>,
    id: ClassId,
    low: Option<&Value>,
    high: Option<&Value>,
    chosen: &Chosen,
) -> Vec<Value> {
    let mut candidates: Vec<Value> = low.into_iter().chain(high).cloned().collect();
    if let Some(low) = low {
        candidates.extend(round_values_near(low, 1));
    }
    if let Some(high) = high {
        candidates.extend(round_values_near(high, -1));
    }
    match classes.all[id].sorts.only() {
        Some(Sort::Time) => candidates.push(Value::Time(USUAL_TIME)),
        Some(Sort::Duration) => candidates.extend(ROUND_SPANS.map(Value::Duration)),
        Some(Sort::Text) => {
            candidates.extend(text::candidates(classes, id, chosen));
            candidates.extend(["a", "m", "z", "A", "0"].map(Value::from));
        }
        _ => candidates.extend([1.0, 2.0, 3.0, 4.0].map(Value::Number)),
    }
    if let (Some(Value::Number(low)), Some(Value::Number(high))) = (low, high) {
        candidates
            .extend([0.5, 0.25, 0.125].map(|share| Value::Number(low + (high - low) * share)));
    }
    // Each time moves on to the first instant that the calendar allows.
    for candidate in &mut candidates {
        if let Value::Time(time) = candidate
            && let Scan::Found(allowed) = calendar::scan(classes, id, *time)
        {
            *time = allowed;
        }
    }
    candidates
}

/// Values a little above a bound if `sign` is 1, and a little below it if that is -1.
fn round_values_near(bound: &Value, sign: i32) -> Vec<Value> {
    match bound {
        Value::Number(number) => {
            let integer = if sign > 0 {
                number.floor()
            } else {
                number.ceil()
            };
            (1..=4)
                .map(|step| Value::Number(integer + f64::from(sign * step)))
                .collect()
        }
        Value::Time(time) => ROUND_SPANS
            .map(|span| Value::Time(Time(time.0 + span * sign)))
            .into(),
        Value::Duration(duration) => ROUND_SPANS
            .map(|span| Value::Duration(*duration + span * sign))
            .into(),
        Value::Text(text) if sign > 0 => ["a", "b", "0"]
            .map(|end| format!("{text}{end}").as_str().into())
            .into(),
        _ => Vec::new(),
    }
}
