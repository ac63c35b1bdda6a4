//! Tests against a constant that very likely do not test what their author meant: a regex or a network that is compared
//! as text, or an hour that no clock shows.
//!
//! These look at the tree, so one check serves CEL, the JSON form and patterns. They look at a variable's value in the
//! same way as at a literal. All of them are errors from edition 3.

use std::ops::RangeInclusive;

use super::{Flavour, compile_regex};
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::slips::{Slip, SlipCode, stray_character};
use crate::model::text::quoted;
use crate::model::value::{Value, ValueRef, parse_address, parse_network};

/// How many items of a list are looked at.
const MAX_ITEMS: usize = 10_000;

/// How a function uses a text that it is given.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    /// All of it must equal a value or an item.
    Whole,
    /// It is sought in a string, where a space at its end may well be meant.
    Part,
    Order,
    /// It is a regex that the reader has not seen, since it comes from a variable or a list.
    Regex,
}

/// One test of something that a request brings against a constant.
pub struct Comparison<'a> {
    function: Function,
    /// The side that depends on the request.
    pub other: &'a Expr,
    /// A literal, a list of them, or a variable.
    pub constant: &'a Expr,
    is_constant_first: bool,
    usage: Use,
}

/// A code, a message and a hint.
type Found = Option<(SlipCode, String, &'static str)>;

/// Whether it is the same for every request, even without looking at variables.
pub fn is_made_of_literals(expr: &Expr) -> bool {
    !expr.any(&|part| {
        matches!(
            part.op,
            Op::Attr { .. } | Op::Now | Op::Def(..) | Op::Local(..) | Op::Related(_)
        )
    })
}

pub fn is_constant(expr: &Expr) -> bool {
    is_made_of_literals(expr) || expr.as_path().is_some_and(|path| path.root == Root::Vars)
}

impl<'a> Comparison<'a> {
    pub fn of(test: &'a Expr) -> Option<Self> {
        let (function, [left, right]) = test.as_call()? else {
            return None;
        };
        // In `x in ["a", y]`, the items that are literals are judged.
        let (other, constant, is_constant_first) = match (is_constant(left), is_constant(right)) {
            (true, true) => return None,
            (true, false) => (right, left, true),
            _ => (left, right, false),
        };
        let usage = match function {
            Function::StartsWith | Function::EndsWith | Function::Contains if is_constant_first => {
                return None;
            }
            Function::StartsWith | Function::EndsWith | Function::Contains => Use::Part,
            // Only its name says whether the attribute is a list or a string.
            Function::ListOrTextContains if !last_key(other).ends_with('s') => Use::Part,
            Function::Matches if !is_constant_first => Use::Regex,
            _ if function.is_order() => Use::Order,
            Function::Equal
            | Function::NotEqual
            | Function::In
            | Function::Listed
            | Function::ListContains
            | Function::ListOrTextContains
            | Function::SetsContains
            | Function::SetsIntersects
            | Function::OneOf
            | Function::Fits
            | Function::FitsStrictly => Use::Whole,
            _ => return None,
        };
        Some(Self {
            function,
            other: other.bare(),
            constant,
            is_constant_first,
            usage,
        })
    }

    pub fn is_regex(&self) -> bool {
        self.usage == Use::Regex
    }

    /// Whether a value must be exactly the constant, or one of its items.
    pub fn is_exact(&self) -> bool {
        self.usage == Use::Whole
    }

    /// The slips of `value`, which is the constant's or that of one of its items. They are placed at `place`.
    pub fn slips(&self, value: &Value, place: &Expr) -> Vec<Slip> {
        let items = if let Value::List(items) = value {
            items
        } else {
            std::slice::from_ref(value)
        };
        let mut slips = Vec::new();
        for item in items.iter().take(MAX_ITEMS) {
            let found = match item {
                Value::Text(text) => self.judge_text(text),
                _ => ValueRef::of(item)
                    .as_number()
                    .and_then(|number| self.judge_number(number)),
            };
            if let Some((code, message, hint)) = found {
                let name = item.as_str().unwrap_or("");
                slips.push(
                    Slip::new(code, place.at, message, hint)
                        .about(name)
                        .since_edition(3),
                );
            }
        }
        slips
    }

    fn judge_text(&self, text: &str) -> Found {
        let about = |fault: &str| format!("the value {} {fault}", quoted(text));
        let never = || format!("`{}` never has {}", self.other.printed(80), quoted(text));
        if self.usage == Use::Order {
            None
        } else if self.usage == Use::Regex {
            judge_regex(text, !matches!(self.constant.op, Op::Constant(_)))
        } else if looks_like_regex(text)
            || self.function == Function::EndsWith && ends_in_anchor(text)
        {
            Some((
                SlipCode::RegexAsText,
                about("is compared as plain text"),
                "for a regex, use `matches`",
            ))
        } else if is_address(self.other) && looks_like_network(text) {
            let hint = "write cidr(NETWORK).containsIP(ADDRESS), or `inCidr` in the JSON form";
            Some((
                SlipCode::NetworkAsText,
                about("is compared as text, and no address is written so"),
                hint,
            ))
        } else if looks_like_wildcard(text) {
            let hint = "leave the wildcard out, and test with `startsWith` or `endsWith`";
            Some((
                SlipCode::WildcardInName,
                about("is taken as it is, with its wildcard"),
                hint,
            ))
        } else if let Some(fault) = stray_character(if self.usage == Use::Part {
            text.trim_matches(' ')
        } else {
            text
        }) && !text.contains('\n')
            && (self.usage == Use::Whole || !text.is_ascii())
        {
            Some((SlipCode::StrayCharacter, about(&fault), "type it afresh"))
        } else if self.function == Function::OneOf && looks_like_test(text) {
            let hint = "a pattern only lists values; write any other test in a `condition`";
            Some((
                SlipCode::NegatedName,
                about("is matched as text, and its operator does nothing"),
                hint,
            ))
        } else if self.other.is_call_of(Function::LowerAscii)
            && text.contains(|c: char| c.is_ascii_uppercase())
        {
            Some((SlipCode::ConstantTest, never(), "write it in lower case"))
        } else if self.other.is_call_of(Function::UpperAscii)
            && text.contains(|c: char| c.is_ascii_lowercase())
        {
            Some((SlipCode::ConstantTest, never(), "write it in upper case"))
        } else {
            None
        }
    }

    /// A test that always holds, such as `hour < 24`, does no harm and is left alone.
    fn judge_number(&self, number: f64) -> Found {
        let (range, hint) = range_of(self.other)?;
        let (least, most) = (f64::from(*range.start()), f64::from(*range.end()));
        let is_never = match (self.function, self.is_constant_first) {
            (Function::Greater, false) | (Function::Less, true) => number >= most,
            (Function::AtLeast, false) | (Function::AtMost, true) => number > most,
            (Function::Less, false) | (Function::Greater, true) => number <= least,
            (Function::AtMost, false) | (Function::AtLeast, true) => number < least,
            _ => !(least..=most).contains(&number),
        };
        let message = format!(
            "`{}` runs from {least} to {most}, so {number} is out of its reach",
            self.other.printed(80)
        );
        is_never.then_some((SlipCode::ConstantTest, message, hint))
    }
}

fn judge_regex(source: &str, may_be_invalid: bool) -> Found {
    let about = |fault: &str| format!("the regex {} {fault}", quoted(source));
    if source.starts_with("/^")
        || source.starts_with('/') && ["$/", "/i", "/gi"].iter().any(|end| source.ends_with(end))
    {
        let hint = "leave them out; (?i) at its start ignores letter case";
        Some((
            SlipCode::StrayCharacter,
            about("has slashes around it, which are part of it"),
            hint,
        ))
    } else if may_be_invalid && compile_regex(source, Flavour::Re2).is_err() {
        Some((
            SlipCode::ConstantTest,
            about("is invalid, so the test is always unknown"),
            "for any text, write `.*`",
        ))
    } else {
        None
    }
}

/// The values that a part of a time can have, and the usual cause of a number outside them.
fn range_of(expr: &Expr) -> Option<(RangeInclusive<u16>, &'static str)> {
    const HOURS: &str = "midnight is 0, and a period across it needs `||`";
    const DAYS: &str = "days count from 0, which is Sunday, to 6, which is Saturday";
    if expr.as_path() == Some(&Path::context("hour")) {
        return Some((0..=23, HOURS));
    } else if expr.as_path() == Some(&Path::context("dayOfWeek")) {
        return Some((0..=6, DAYS));
    }
    let (function, args @ [time, ..]) = expr.as_call()? else {
        return None;
    };
    // A duration has any number of hours.
    let is_time = args.len() == 2 || time.op == Op::Now || time.is_call_of(Function::Timestamp);
    match function {
        Function::Month => Some((0..=11, "months count from 0, so December is 11")),
        Function::Date => Some((1..=31, "`getDate` counts from 1")),
        Function::DayOfMonth => Some((
            0..=30,
            "`getDayOfMonth` counts from 0; `getDate` counts from 1",
        )),
        Function::DayOfYear => Some((0..=365, "`getDayOfYear` counts from 0")),
        Function::DayOfWeek => Some((0..=6, DAYS)),
        Function::Hours if is_time => Some((0..=23, HOURS)),
        Function::Minutes | Function::Seconds if is_time => Some((
            0..=59,
            "for the time since something, subtract it from `now` and compare with a duration",
        )),
        _ => None,
    }
}

fn last_key(expr: &Expr) -> &str {
    expr.bare()
        .as_path()
        .and_then(|path| path.keys.last())
        .map_or("", |key| key.as_str())
}

/// Whether an attribute is named like one address, as `ip` and `clientIp` are and `ip_range` is not.
fn is_address(expr: &Expr) -> bool {
    let key = last_key(expr);
    let lower = key.to_ascii_lowercase();
    ["ip", "ipv4", "ipv6"].contains(&lower.as_str())
        || ["Ip", "IP"].iter().any(|end| key.ends_with(end))
        || ["_ip", "-ip", "addr", "address"]
            .iter()
            .any(|end| lower.ends_with(end))
}

/// `10.0.0.0/8`, or `10.0.0.1-10.0.0.9`.
fn looks_like_network(text: &str) -> bool {
    let is_span = |(first, last): (&str, &str)| {
        [first, last]
            .iter()
            .all(|end| parse_address(end.trim()).is_some())
    };
    // No rule would test an address for being anywhere, so `0.0.0.0/0` is the text of a firewall's rule.
    text.contains('/') && parse_network(text).is_some_and(|network| network.prefix_len() > 0)
        || text.split_once('-').is_some_and(is_span)
}

/// `^1.2.0` is a range of versions, and `CORP\dave` a user.
fn looks_like_regex(text: &str) -> bool {
    const SIGNS: [&str; 14] = [
        ".+", ".*", "\\.", "\\d+", "\\d*", "\\d{", "\\w+", "\\w*", "\\s+", "\\s*", "[0-9]", "[a-z",
        "[A-Z", "(?i)",
    ];
    let is_anchored = text
        .strip_prefix('^')
        .is_some_and(|rest| rest.starts_with(|c: char| !c.is_ascii_digit()));
    let has_choice = text
        .split_once('(')
        .and_then(|(_, rest)| rest.split_once(')'))
        .is_some_and(|it| it.0.contains('|'));
    // `orders.*` is a wildcard, as in a rule's actions.
    let without_wildcard = text.strip_suffix(".*").unwrap_or(text);
    is_anchored || has_choice || SIGNS.iter().any(|sign| without_wildcard.contains(sign))
}

/// `$`, `US$` and `HOST$` are ordinary endings.
fn ends_in_anchor(text: &str) -> bool {
    text.strip_suffix('$')
        .is_some_and(|rest| rest.ends_with(|c: char| c.is_ascii_lowercase() || c == ')'))
}

/// `*` and `docs:*` are what lists of permissions really hold, and `50%` is no wildcard.
fn looks_like_wildcard(text: &str) -> bool {
    let inner = text.trim_matches(['*', '%']);
    let has_star = text.starts_with('*')
        || text.ends_with('*')
        || ["-*", "/*", "*.", "*@"].iter().any(|it| text.contains(it));
    let has_percent = text.ends_with('%')
        && inner.ends_with(|c: char| c.is_alphabetic() || "-_/".contains(c))
        || ["%@", "%."].iter().any(|start| text.starts_with(start));
    inner.contains(char::is_alphanumeric) && (has_star && !text.ends_with(":*") || has_percent)
}

/// `!draft`, `!= draft` or `>= 2030-01-01`.
fn looks_like_test(text: &str) -> bool {
    let is_negated = text
        .strip_prefix('!')
        .is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
    is_negated && !text.contains(':')
        || ["!=", "<> ", "== ", "< ", "> ", "<= ", ">= "]
            .iter()
            .any(|it| text.starts_with(it))
}
