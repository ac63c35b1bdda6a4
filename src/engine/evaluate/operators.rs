//! What each two-operand test means. An error is the language's "unknown".

use ipnet::IpNet;
use jiff::Timestamp;

use super::Seen;
use super::fault::Fault;
use super::membership::Haystack;
use crate::engine::test::{Comparison, Prepared, Term};
use crate::model::{
    Kind, Operator, Reading, Value, is_exact, parse_address, parse_network, parse_time, same_text, time_from_epoch,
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
pub fn compare(comparison: &Comparison, left: Seen<'_>, right: Seen<'_>) -> Result<bool, Fault> {
    use Operator::*;
    let Comparison { operator, reading, ref terms } = *comparison;
    if left.is_absent() || right.is_absent() {
        return with_absent(comparison, left, right);
    }
    let numbers = || Ok((number(left, 0)?, number(right, 1)?));
    let texts = || Ok((text(left, 0)?, text(right, 1)?));
    let haystack =
        |seen, side: u8| list(seen, side).map(|items| Haystack::new(items, terms[usize::from(side)].prepared(), side));
    let instant = |seen, side: u8| match terms[usize::from(side)].prepared() {
        Prepared::Time(time) => Ok(*time),
        _ => time(seen, reading).ok_or(Fault::NotATime(side)),
    };
    match operator {
        Equal => equal(left, right),
        NotEqual => equal(left, right).map(|equal| !equal),
        Less => numbers().map(|(a, b)| a < b),
        AtMost => numbers().map(|(a, b)| a <= b),
        Greater => numbers().map(|(a, b)| a > b),
        AtLeast => numbers().map(|(a, b)| a >= b),
        In => match left {
            Seen::List(needles) => haystack(right, 1)?.holds_some(needles, true),
            needle => haystack(right, 1)?.holds(needle),
        },
        Contains => match left {
            Seen::Text(whole) if !reading.strict_types => Ok(whole.contains(text(right, 1)?)),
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
                _ => period(right, reading).ok_or(Fault::NotATime(1))?,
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

fn with_absent(comparison: &Comparison, left: Seen<'_>, right: Seen<'_>) -> Result<bool, Fault> {
    let (both, negated) = (left.is_absent() && right.is_absent(), comparison.operator == Operator::NotEqual);
    if comparison.terms.iter().any(|term| term.is_null()) {
        Ok(both != negated)
    } else if comparison.reading.lenient
        && !both
        && !(negated && comparison.terms.iter().any(|term| matches!(term, Term::List(_))))
    {
        Ok(negated)
    } else {
        Err(Fault::Absent(u8::from(!left.is_absent())))
    }
}

#[inline]
pub fn equal(left: Seen<'_>, right: Seen<'_>) -> Result<bool, Fault> {
    match (left, right) {
        (Seen::Text(a), Seen::Text(b)) => Ok(a == b),
        (Seen::Bool(a), Seen::Bool(b)) => Ok(a == b),
        _ if left.kind() != right.kind() => Err(Fault::Mistyped(1, left.kind())),
        _ if !left.is_exact() => Err(Fault::Inexact(0)),
        _ if !right.is_exact() => Err(Fault::Inexact(1)),
        _ => Ok(left == right),
    }
}

#[inline]
fn number(seen: Seen<'_>, side: u8) -> Result<f64, Fault> {
    match seen {
        Seen::Number(number) if is_exact(number) => Ok(number),
        Seen::Number(_) => Err(Fault::Inexact(side)),
        _ => Err(Fault::Mistyped(side, Kind::Number)),
    }
}

fn text(seen: Seen<'_>, side: u8) -> Result<&str, Fault> {
    if let Seen::Text(text) = seen { Ok(text) } else { Err(Fault::Mistyped(side, Kind::Text)) }
}

fn list(seen: Seen<'_>, side: u8) -> Result<&[Value], Fault> {
    if let Seen::List(items) = seen { Ok(items) } else { Err(Fault::Mistyped(side, Kind::List)) }
}

pub fn time(seen: Seen<'_>, reading: Reading) -> Option<Timestamp> {
    match seen {
        Seen::Text(text) => parse_time(text, reading.strict_types),
        Seen::Number(seconds) if !reading.strict_types => time_from_epoch(seconds),
        _ => None,
    }
}

pub fn period(seen: Seen<'_>, reading: Reading) -> Option<(Timestamp, Timestamp)> {
    let Seen::List([from, to]) = seen else { return None };
    Some((time(Seen::of(from), reading)?, time(Seen::of(to), reading)?))
}

pub fn networks(seen: Seen<'_>) -> Option<Vec<IpNet>> {
    match seen {
        Seen::Text(one) => Some(vec![parse_network(one)?]),
        Seen::List(items) => items.iter().map(|item| parse_network(item.as_str()?)).collect(),
        _ => None,
    }
}
