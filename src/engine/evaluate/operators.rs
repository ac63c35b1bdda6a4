//! What each two-operand test means. An error is the language's "unknown".

use ipnet::IpNet;
use jiff::Timestamp;

use super::fault::Fault;
use super::membership::Haystack;
use crate::engine::test::{Comparison, Prepared, Term};
use crate::model::{
    EvalMode, Kind, Operator, Time, Value, ValueRef, is_exact, parse_address, parse_network, same_text,
};

/// The commonest tests, of two exact scalars of one kind. `None` leaves it to [`compare`], which would agree.
#[inline(always)]
pub fn compare_scalars(operator: Operator, left: &Value, right: &Value) -> Option<bool> {
    use Operator::*;
    let is_equal = match (left, right) {
        (Value::Text(a), Value::Text(b)) => same_text(a, b),
        (Value::Bool(a), Value::Bool(b)) => a == b,
        (Value::Number(a), Value::Number(b)) if is_exact(*a) && is_exact(*b) => match operator {
            Less => return Some(a < b),
            AtMost => return Some(a <= b),
            Greater => return Some(a > b),
            AtLeast => return Some(a >= b),
            _ => a == b,
        },
        _ => return None,
    };
    matches!(operator, Equal | NotEqual).then_some(is_equal == (operator == Equal))
}

#[inline]
pub fn compare(comparison: &Comparison, left: ValueRef<'_>, right: ValueRef<'_>) -> Result<bool, Fault> {
    use Operator::*;
    let Comparison { operator, mode, ref terms } = *comparison;
    if left.is_absent() || right.is_absent() {
        return with_absent(comparison, left, right);
    }
    let numbers = || Ok((number(left, 0)?, number(right, 1)?));
    let texts = || Ok((text(left, 0)?, text(right, 1)?));
    let haystack =
        |seen, side: u8| list(seen, side).map(|items| Haystack::new(items, terms[usize::from(side)].prepared(), side));
    let instant = |seen, side: u8| match terms[usize::from(side)].prepared() {
        Prepared::Time(time) => Ok(*time),
        _ => time(seen, mode).ok_or(Fault::NotATime(side)),
    };
    match operator {
        Equal => equal(left, right),
        NotEqual => equal(left, right).map(|equal| !equal),
        Less => numbers().map(|(a, b)| a < b),
        AtMost => numbers().map(|(a, b)| a <= b),
        Greater => numbers().map(|(a, b)| a > b),
        AtLeast => numbers().map(|(a, b)| a >= b),
        In => match left {
            ValueRef::List(needles) => haystack(right, 1)?.holds_some(needles, true),
            needle => haystack(right, 1)?.holds(needle),
        },
        Contains => match left {
            ValueRef::Text(whole) if !mode.strict_types => Ok(whole.contains(text(right, 1)?)),
            _ => haystack(left, 0)?.holds(right),
        },
        HasAny | HasAll => haystack(left, 0)?.holds_some(list(right, 1)?, operator == HasAny),
        StartsWith => texts().map(|(whole, part)| whole.starts_with(part)),
        EndsWith => texts().map(|(whole, part)| whole.ends_with(part)),
        Matches => match terms[1].prepared() {
            Prepared::Regex(regex) => Ok(regex.compiled.is_match(text(left, 0)?)),
            _ => Err(Fault::Mistyped(1, Kind::Text)),
        },
        Before => Ok(instant(left, 0)? < instant(right, 1)?),
        After => Ok(instant(left, 0)? > instant(right, 1)?),
        Between => {
            let (from, to) = match terms[1].prepared() {
                Prepared::Period(from, to) => (*from, *to),
                _ => period(right, mode).ok_or(Fault::NotATime(1))?,
            };
            Ok((from..=to).contains(&instant(left, 0)?))
        }
        InCidr => {
            let address = text(left, 0).ok().and_then(parse_address).ok_or(Fault::NotAnAddress)?;
            let is_in = |networks: &[IpNet]| networks.iter().any(|network| network.contains(&address));
            match terms[1].prepared() {
                Prepared::Networks(networks) => Ok(is_in(networks)),
                _ => networks(right).map(|networks| is_in(&networks)).ok_or(Fault::NotNetworks),
            }
        }
    }
}

fn with_absent(comparison: &Comparison, left: ValueRef<'_>, right: ValueRef<'_>) -> Result<bool, Fault> {
    let (both, negated) = (left.is_absent() && right.is_absent(), comparison.operator == Operator::NotEqual);
    if comparison.terms.iter().any(|term| term.is_null()) {
        Ok(both != negated)
    } else if comparison.mode.lenient
        && !both
        && !(negated && comparison.terms.iter().any(|term| matches!(term, Term::List(_))))
    {
        Ok(negated)
    } else {
        Err(Fault::Absent(u8::from(!left.is_absent())))
    }
}

#[inline]
pub fn equal(left: ValueRef<'_>, right: ValueRef<'_>) -> Result<bool, Fault> {
    match (left, right) {
        (ValueRef::Text(a), ValueRef::Text(b)) => Ok(a == b),
        (ValueRef::Bool(a), ValueRef::Bool(b)) => Ok(a == b),
        _ if left.kind() != right.kind() => Err(Fault::Mistyped(1, left.kind())),
        _ if !left.is_exact() => Err(Fault::Inexact(0)),
        _ if !right.is_exact() => Err(Fault::Inexact(1)),
        _ => Ok(left == right),
    }
}

#[inline]
fn number(seen: ValueRef<'_>, side: u8) -> Result<f64, Fault> {
    match seen {
        ValueRef::Number(number) if is_exact(number) => Ok(number),
        ValueRef::Number(_) => Err(Fault::Inexact(side)),
        _ => Err(Fault::Mistyped(side, Kind::Number)),
    }
}

fn text(seen: ValueRef<'_>, side: u8) -> Result<&str, Fault> {
    if let ValueRef::Text(text) = seen { Ok(text) } else { Err(Fault::Mistyped(side, Kind::Text)) }
}

fn list(seen: ValueRef<'_>, side: u8) -> Result<&[Value], Fault> {
    if let ValueRef::List(items) = seen { Ok(items) } else { Err(Fault::Mistyped(side, Kind::List)) }
}

pub fn time(seen: ValueRef<'_>, mode: EvalMode) -> Option<Timestamp> {
    Time::read(seen, mode.strict_types).map(Time::nearest_timestamp)
}

pub fn period(seen: ValueRef<'_>, mode: EvalMode) -> Option<(Timestamp, Timestamp)> {
    let ValueRef::List([from, to]) = seen else { return None };
    Some((time(ValueRef::of(from), mode)?, time(ValueRef::of(to), mode)?))
}

pub fn networks(seen: ValueRef<'_>) -> Option<Vec<IpNet>> {
    match seen {
        ValueRef::Text(one) => Some(vec![parse_network(one)?]),
        ValueRef::List(items) => items.iter().map(|item| parse_network(item.as_str()?)).collect(),
        _ => None,
    }
}
