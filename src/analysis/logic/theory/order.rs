//! Numbers, times, durations and strings in their order. If giving each the least value that it may have fails, all fails.

use std::cmp::Ordering;

use jiff::SignedDuration;

use super::calendar::{self, EARLIEST, LATEST, Scan};
use super::classes::{Chosen, Classes};
use super::text;
use crate::analysis::logic::Sort;
use crate::analysis::logic::apply::order;
use crate::analysis::logic::term::{known, value_of};
use crate::model::value::{EXACT_NUMBER_LIMIT, Time, Value};

const NANOSECOND: SignedDuration = SignedDuration::from_nanos(1);
/// Noon on Monday, 7 January 2030.
pub const USUAL_TIME: Time = Time(SignedDuration::from_secs(1_894_017_600));

pub fn is_refuted(classes: &Classes<'_>) -> bool {
    least(classes, &ordered(classes), &Chosen::default()).is_none()
}

/// The classes that have a bound or are times, each after those that are less.
fn ordered(classes: &Classes<'_>) -> Vec<usize> {
    let counts = |place: &usize| {
        let class = &classes.all[*place];
        !(class.below.is_empty() && class.above.is_empty())
            || class.sorts.only() == Some(Sort::Time)
    };
    if !(0..classes.all.len()).any(|place| counts(&place)) {
        return Vec::new();
    }
    let sorted = petgraph::algo::toposort(&classes.order_graph(), None).unwrap_or_default();
    sorted
        .into_iter()
        .map(|node| node.index())
        .filter(counts)
        .collect()
}

fn successor(value: &Value) -> Value {
    match value {
        Value::Number(number) => Value::Number(number.next_up()),
        Value::Text(text) => format!("{text}\0").as_str().into(),
        Value::Time(time) => Value::Time(Time(time.0 + NANOSECOND)),
        Value::Duration(duration) => Value::Duration(*duration + NANOSECOND),
        other => other.clone(),
    }
}

fn minimum(sort: Option<Sort>) -> Value {
    match sort {
        Some(Sort::Number) => Value::Number(1.0 - EXACT_NUMBER_LIMIT),
        Some(Sort::Time) => Value::Time(EARLIEST),
        Some(Sort::Duration) => Value::Duration(SignedDuration::from_nanos(i64::MIN)),
        _ => "".into(),
    }
}

fn greatest(values: impl Iterator<Item = Value>) -> Option<Value> {
    values.max_by(|a, b| order(a, b).unwrap_or(Ordering::Equal))
}

/// The least value of each class, with those in `fixed` as they are.
fn least(classes: &Classes<'_>, ordered: &[usize], fixed: &Chosen) -> Option<Chosen> {
    let mut values = Chosen::default();
    for &place in ordered {
        let class = &classes.all[place];
        classes.circuit.budget.spend(10 + class.below.len());
        let bounds = class.below.iter().filter_map(|(less, is_strict)| {
            value_of(values.get(less)?).map(|value| {
                if *is_strict {
                    successor(value)
                } else {
                    value.clone()
                }
            })
        });
        let mut value = greatest(bounds.chain([minimum(class.sorts.only())]))?;
        if let Some(own) = class.value.as_ref().or(fixed.get(&place)) {
            order(&value, value_of(own)?).filter(|it| it.is_le())?;
            values.insert(place, own.clone());
            continue;
        }
        loop {
            if let Value::Time(from) = value {
                match calendar::scan(classes, place, from) {
                    Scan::Found(time) => value = Value::Time(time),
                    Scan::Nothing => return None,
                    Scan::Unsure => {}
                }
            }
            if !class.excluded.contains(&value) {
                break;
            }
            value = successor(&value);
        }
        (Sort::of(Some(&value)) != Sort::Inexact
            && order(&value, &Value::Time(LATEST)) != Some(Ordering::Greater))
        .then_some(())?;
        values.insert(place, known(value));
    }
    Some(values)
}

/// Gives each class with a bound a value that a person might have picked, where there is room for one.
pub fn choose(classes: &Classes<'_>, chosen: &mut Chosen) {
    let ordered = ordered(classes);
    let mut highs = Chosen::default();
    for &place in ordered.iter().rev() {
        let bounds = classes.all[place]
            .above
            .iter()
            .filter_map(|(greater, _)| value_of(highs.get(greater)?));
        let high = bounds
            .min_by(|a, b| order(a, b).unwrap_or(Ordering::Equal))
            .cloned();
        highs.insert(
            place,
            classes.all[place]
                .value
                .clone()
                .unwrap_or_else(|| high.and_then(known)),
        );
    }
    for &place in ordered
        .iter()
        .filter(|place| classes.all[**place].value.is_none())
    {
        let class = &classes.all[place];
        let lows = class
            .below
            .iter()
            .filter_map(|(less, _)| classes.all[*less].value.as_ref().or(chosen.get(less)));
        let (low, high) = (
            greatest(lows.filter_map(value_of).cloned()),
            value_of(&highs[&place]),
        );
        let fallback =
            least(classes, &ordered, chosen).and_then(|mut values| values.remove(&place));
        let mut candidates = candidates(classes, place, low.as_ref(), high, chosen);
        candidates.extend(fallback.as_ref().and_then(value_of).cloned());
        let found = candidates.into_iter().map(known).find(|value| {
            let is_possible = classes.admits(place, value, chosen, &|_| true)
                && class
                    .others
                    .iter()
                    .all(|other| chosen.get(other) != Some(value));
            chosen.insert(place, value.clone());
            is_possible
                && !classes.circuit.budget.is_spent()
                && least(classes, &ordered, chosen).is_some()
        });
        chosen.remove(&place);
        chosen.extend(found.or(fallback).map(|value| (place, value)));
    }
}

/// The bounds come first, since a value at one shows best where a rule draws its line.
fn candidates(
    classes: &Classes<'_>,
    place: usize,
    low: Option<&Value>,
    high: Option<&Value>,
    chosen: &Chosen,
) -> Vec<Value> {
    let spans = [3600, 86_400, 7 * 86_400, 60, 1].map(SignedDuration::from_secs);
    let near = |(bound, sign): (Option<&Value>, i32)| -> Vec<Value> {
        match bound {
            Some(Value::Number(number)) => {
                let whole = if sign > 0 {
                    number.floor()
                } else {
                    number.ceil()
                };
                (1..=4)
                    .map(|step| Value::Number(whole + f64::from(sign * step)))
                    .collect()
            }
            Some(Value::Time(time)) => spans
                .map(|span| Value::Time(Time(time.0 + span * sign)))
                .into(),
            Some(Value::Duration(duration)) => spans
                .map(|span| Value::Duration(*duration + span * sign))
                .into(),
            Some(Value::Text(text)) if sign > 0 => ["a", "b", "0"]
                .map(|end| format!("{text}{end}").as_str().into())
                .into(),
            _ => Vec::new(),
        }
    };
    let usual: Vec<Value> = match classes.all[place].sorts.only() {
        Some(Sort::Time) => vec![Value::Time(USUAL_TIME)],
        Some(Sort::Duration) => spans.map(Value::Duration).into(),
        Some(Sort::Text) => text::candidates(classes, place, chosen)
            .chain(["a", "m", "z", "A", "0"].map(Value::from))
            .collect(),
        _ => (1..=4).map(|number| Value::Number(number.into())).collect(),
    };
    let between = [0.5, 0.25, 0.125]
        .into_iter()
        .filter_map(|share| match (low?, high?) {
            (Value::Number(low), Value::Number(high)) => {
                Some(Value::Number(low + (high - low) * share))
            }
            _ => None,
        });
    let all = low
        .into_iter()
        .chain(high)
        .cloned()
        .chain([(low, 1), (high, -1)].into_iter().flat_map(near))
        .chain(usual)
        .chain(between);
    let on_the_calendar = |value| match value {
        Value::Time(from) if let Scan::Found(time) = calendar::scan(classes, place, from) => {
            Value::Time(time)
        }
        other => other,
    };
    all.map(on_the_calendar).collect()
}
