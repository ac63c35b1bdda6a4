//! Recognising a test of the request against a constant, and judging that constant.

use std::ops::RangeInclusive;

use super::heuristics::{
    ends_in_anchor, has_regex_slashes, is_named_like_address, looks_like_network, looks_like_regex,
    looks_like_test, looks_like_wildcard,
};
use crate::expr::regex::{Flavour, compile_regex};
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::slips::{Slip, SlipCode, stray_character};
use crate::model::text::quoted;
use crate::model::value::{Value, ValueRef};

/// How many items of a list are looked at.
const MAX_ITEMS: usize = 10_000;

/// How much of an expression a message quotes.
const QUOTED_BYTES: usize = 80;

/// The edition from which these slips are errors.
const SINCE_EDITION: u8 = 3;

/// How a function uses a string that it is given.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Usage {
    /// All of it must equal a value or an item.
    Whole,
    /// It is sought in a string, where a space at its end may well be meant.
    Part,
    /// It is one side of `<`, `<=`, `>` or `>=`.
    Order,
    /// It is a regex. The reader has not checked one that comes from a variable or a list.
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
    usage: Usage,
}

/// A slip that has no position yet.
struct Finding {
    code: SlipCode,
    message: String,
    hint: &'static str,
}

/// Whether `expr` is the same for every request, and reads no variable or def either.
pub fn is_made_of_literals(expr: &Expr) -> bool {
    !expr.any(&|part| {
        matches!(
            part.op,
            Op::Attr { .. } | Op::Now | Op::Def(..) | Op::Local(..) | Op::Related(_)
        )
    })
}

/// Whether `expr` is made of literals, or is a variable.
pub fn is_constant(expr: &Expr) -> bool {
    is_made_of_literals(expr) || expr.as_path().is_some_and(|path| path.root == Root::Vars)
}

impl<'a> Comparison<'a> {
    /// `None` unless `test` compares two things of which at most one is constant.
    pub fn of(test: &'a Expr) -> Option<Self> {
        let (function, [left, right]) = test.as_call()? else {
            return None;
        };
        // If neither side is constant, as in `x in ["a", y]`, the right one is taken, so that those
        // of its items that are literals can be judged.
        let (other, constant, is_constant_first) = match (is_constant(left), is_constant(right)) {
            (true, true) => return None,
            (true, false) => (right, left, true),
            _ => (left, right, false),
        };
        let usage = match function {
            Function::StartsWith | Function::EndsWith | Function::Contains if is_constant_first => {
                return None;
            }
            Function::StartsWith | Function::EndsWith | Function::Contains => Usage::Part,
            // Only its name says whether the attribute is a list or a string.
            Function::ListOrTextContains if !last_key(other).ends_with('s') => Usage::Part,
            Function::Matches if !is_constant_first => Usage::Regex,
            _ if function.is_order() => Usage::Order,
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
            | Function::FitsStrictly => Usage::Whole,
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

    /// Whether the constant is used as a regex.
    pub fn is_regex(&self) -> bool {
        self.usage == Usage::Regex
    }

    /// Whether a value must be exactly the constant, or one of its items.
    pub fn is_exact(&self) -> bool {
        self.usage == Usage::Whole
    }

    /// The slips in `value`, which is the constant's or that of one of its items. They are
    /// reported at the position of `written`.
    pub fn slips(&self, value: &Value, written: &Expr) -> Vec<Slip> {
        let items = match value {
            Value::List(items) => items,
            _ => std::slice::from_ref(value),
        };
        let mut slips = Vec::new();
        for item in items.iter().take(MAX_ITEMS) {
            if let Some(finding) = self.judge(item) {
                let slip = Slip::new(finding.code, written.at, finding.message, finding.hint)
                    .about(item.as_str().unwrap_or(""))
                    .since_edition(SINCE_EDITION);
                slips.push(slip);
            }
        }
        slips
    }

    fn judge(&self, item: &Value) -> Option<Finding> {
        let Value::Text(text) = item else {
            return self.judge_number(ValueRef::of(item).as_number()?);
        };
        match self.usage {
            Usage::Order => None,
            Usage::Regex => self.judge_regex(text),
            Usage::Whole | Usage::Part => self.judge_text(text).or_else(|| self.judge_case(text)),
        }
    }

    /// Finds a string that was meant as something more than plain text, or was pasted badly.
    fn judge_text(&self, text: &str) -> Option<Finding> {
        let finding = |code, problem: &str, hint| {
            Some(Finding {
                code,
                message: format!("the value {} {problem}", quoted(text)),
                hint,
            })
        };
        if looks_like_regex(text) || (self.function == Function::EndsWith && ends_in_anchor(text)) {
            return finding(
                SlipCode::RegexAsText,
                "is compared as plain text",
                "for a regex, use `matches`",
            );
        }
        if is_named_like_address(last_key(self.other)) && looks_like_network(text) {
            return finding(
                SlipCode::NetworkAsText,
                "is compared as text, and no address is written so",
                "write cidr(NETWORK).containsIP(ADDRESS), or `inCidr` in the JSON form",
            );
        }
        if looks_like_wildcard(text) {
            return finding(
                SlipCode::WildcardInName,
                "is taken as it is, with its wildcard",
                "leave the wildcard out, and test with `startsWith` or `endsWith`",
            );
        }
        if let Some(problem) = self.stray_character(text) {
            return finding(SlipCode::StrayCharacter, &problem, "type it afresh");
        }
        if self.function == Function::OneOf && looks_like_test(text) {
            return finding(
                SlipCode::NegatedName,
                "is matched as text, and its operator does nothing",
                "a pattern only lists values; write any other test in a `condition`",
            );
        }
        None
    }

    /// As [`stray_character`], but it lets text of several lines pass. A part of a string may also
    /// have any ASCII in it, and spaces at its ends.
    fn stray_character(&self, text: &str) -> Option<String> {
        if text.contains('\n') {
            return None;
        }
        match self.usage {
            Usage::Part if text.is_ascii() => None,
            Usage::Part => stray_character(text.trim_matches(' ')),
            _ => stray_character(text),
        }
    }

    /// Finds a letter that `lowerAscii()` or `upperAscii()` could never give.
    fn judge_case(&self, text: &str) -> Option<Finding> {
        let hint = match self.other.as_call()? {
            (Function::LowerAscii, _) if text.contains(|c: char| c.is_ascii_uppercase()) => {
                "write it in lower case"
            }
            (Function::UpperAscii, _) if text.contains(|c: char| c.is_ascii_lowercase()) => {
                "write it in upper case"
            }
            _ => return None,
        };
        let other = self.other.printed(QUOTED_BYTES);
        Some(Finding {
            code: SlipCode::ConstantTest,
            message: format!("`{other}` never has {}", quoted(text)),
            hint,
        })
    }

    /// Finds a number that a part of a time can never reach. An order that always holds, such as
    /// `hour < 24`, does no harm and is left alone.
    fn judge_number(&self, number: f64) -> Option<Finding> {
        let (range, hint) = range_of(self.other)?;
        let least = f64::from(*range.start());
        let most = f64::from(*range.end());
        let is_out_of_reach = match (self.function, self.is_constant_first) {
            (Function::Greater, false) | (Function::Less, true) => number >= most,
            (Function::AtLeast, false) | (Function::AtMost, true) => number > most,
            (Function::Less, false) | (Function::Greater, true) => number <= least,
            (Function::AtMost, false) | (Function::AtLeast, true) => number < least,
            _ => !(least..=most).contains(&number),
        };
        if !is_out_of_reach {
            return None;
        }
        let other = self.other.printed(QUOTED_BYTES);
        Some(Finding {
            code: SlipCode::ConstantTest,
            message: format!(
                "`{other}` runs from {least} to {most}, so {number} is out of its reach"
            ),
            hint,
        })
    }

    fn judge_regex(&self, source: &str) -> Option<Finding> {
        let about = |problem: &str| format!("the regex {} {problem}", quoted(source));
        if has_regex_slashes(source) {
            return Some(Finding {
                code: SlipCode::StrayCharacter,
                message: about("has slashes around it, which are part of it"),
                hint: "leave them out; (?i) at its start ignores letter case",
            });
        }
        let is_compiled = matches!(self.constant.op, Op::Constant(_));
        if !is_compiled && compile_regex(source, Flavour::Re2).is_err() {
            return Some(Finding {
                code: SlipCode::ConstantTest,
                message: about("is invalid, so the test is always unknown"),
                hint: "for any text, write `.*`",
            });
        }
        None
    }
}

/// The values that a part of a time can have, and a hint for a number outside them.
fn range_of(expr: &Expr) -> Option<(RangeInclusive<u16>, &'static str)> {
    const HOURS: &str = "midnight is 0, and a period across it needs `||`";
    const DAYS: &str = "days count from 0, which is Sunday, to 6, which is Saturday";
    if expr.as_path() == Some(&Path::context("hour")) {
        return Some((0..=23, HOURS));
    }
    if expr.as_path() == Some(&Path::context("dayOfWeek")) {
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

/// The last key of an attribute's path, or empty for any other expression.
fn last_key(expr: &Expr) -> &str {
    expr.bare()
        .as_path()
        .and_then(|path| path.keys.last())
        .map_or("", |key| key.as_str())
}
