//! Strings. Places and lengths count code points.

use crate::expr::arguments::{Arguments, Computed};
use crate::expr::cost;
use crate::expr::fault::Fault;
use crate::expr::{Flavour, compile_regex};
use crate::model::expr::{Prepared, Regex};
use crate::model::value::{Value, ValueRef};

pub fn contains(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    Ok(arguments.text(0)?.contains(arguments.text(1)?))
}

pub fn starts_with(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    Ok(arguments.text(0)?.starts_with(arguments.text(1)?))
}

pub fn ends_with(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    Ok(arguments.text(0)?.ends_with(arguments.text(1)?))
}

pub fn matches(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let text = arguments.text(0)?;
    let is_found = |regex: &Regex| {
        // At worst the time is the product of the two lengths.
        arguments.scratch.read(
            text.len()
                .saturating_mul(1 + regex.pattern.len() / cost::REGEX_BYTES_PER_PASS),
        )?;
        Ok(regex.compiled.is_match(text))
    };
    if let Prepared::Regex(regex) = arguments.prepared(1) {
        return is_found(regex);
    }
    let source = arguments.text(1)?;
    let not_a_regex = Fault::Unfit(1, "is not a regex");
    if let Some(regex) = arguments.scratch.constant_regex(source) {
        return is_found(regex.ok_or(not_a_regex)?);
    }
    arguments.scratch.spend(cost::STEPS_TO_COMPILE_REGEX)?;
    let regex = compile_regex(source, Flavour::Re2).map_err(|_| not_a_regex)?;
    // A caller's own regex can be built to meet the worst case.
    arguments.scratch.read(
        text.len()
            .saturating_mul(regex.compiled.memory_usage() / cost::REGEX_BYTES_PER_PASS),
    )?;
    is_found(&regex)
}

pub fn lower_ascii<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    match arguments.text(0)? {
        text if text.bytes().any(|byte| byte.is_ascii_uppercase()) => {
            arguments.new_text(text.len(), || text.to_ascii_lowercase())
        }
        text => Ok(ValueRef::Text(text)),
    }
}

pub fn upper_ascii<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let text = arguments.text(0)?;
    arguments.new_text(text.len(), || text.to_ascii_uppercase())
}

pub fn trim<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    Ok(ValueRef::Text(arguments.text(0)?.trim()))
}

/// The optional last argument that says how many. A negative one means all.
fn most(arguments: &Arguments<'_>, place: u8) -> Result<usize, Fault> {
    Ok(if arguments.has(place) {
        arguments.whole(place)?.try_into().unwrap_or(usize::MAX)
    } else {
        usize::MAX
    })
}

pub fn split<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let (mut rest, joint, most) = (
        Some(arguments.text(0)?),
        arguments.text(1)?,
        most(arguments, 2)?,
    );
    let mut parts = Vec::new();
    while let Some(text) =
        rest.filter(|text| parts.len() < most && !(text.is_empty() && joint.is_empty()))
    {
        let cut = match joint {
            _ if parts.len() + 1 == most => None,
            "" => Some(text.split_at(text.ceil_char_boundary(1))),
            _ => text.split_once(joint),
        };
        parts.push(
            arguments
                .scratch
                .copy(ValueRef::Text(cut.map_or(text, |(part, _)| part)))?,
        );
        rest = cut.map(|(_, rest)| rest);
    }
    Ok(arguments.scratch.keep(Value::List(parts)))
}

pub fn join<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let (items, joint) = (
        arguments.list(0)?,
        if arguments.has(1) {
            arguments.text(1)?
        } else {
            ""
        },
    );
    arguments.scratch.spend(items.len())?;
    let parts: Option<Vec<&str>> = items.iter().map(Value::as_str).collect();
    let parts = parts.ok_or(Fault::Unfit(0, "holds something other than strings"))?;
    arguments.new_text(
        parts.iter().map(|part| part.len() + joint.len()).sum(),
        || parts.join(joint),
    )
}

pub fn replace<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let (text, old, new, most) = (
        arguments.text(0)?,
        arguments.text(1)?,
        arguments.text(2)?,
        most(arguments, 3)?,
    );
    let count = text.matches(old).take(most).count();
    arguments.scratch.spend(count)?;
    arguments.new_text(
        count.saturating_mul(new.len()).saturating_add(text.len()),
        || text.replacen(old, new, most),
    )
}

/// Where in the bytes of the first argument the code point lies that another argument counts to.
fn offset(arguments: &Arguments<'_>, place: u8) -> Result<usize, Fault> {
    let (text, count) = (arguments.text(0)?, usize::try_from(arguments.whole(place)?));
    let mut starts = text.char_indices().map(|(at, _)| at).chain([text.len()]);
    count
        .ok()
        .and_then(|count| starts.nth(count))
        .ok_or(Fault::Undefined("reaches outside the string"))
}

pub fn substring<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let text = arguments.text(0)?;
    let range = offset(arguments, 1)?..if arguments.has(2) {
        offset(arguments, 2)?
    } else {
        text.len()
    };
    text.get(range)
        .map(ValueRef::Text)
        .ok_or(Fault::Undefined("ends before it starts"))
}

fn place_of(text: &str, found: Option<usize>) -> i64 {
    found.map_or(-1, |at| text[..at].chars().count() as i64)
}

pub fn index_of(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    let (text, part) = (arguments.text(0)?, arguments.text(1)?);
    let from = if arguments.has(2) {
        offset(arguments, 2)?
    } else {
        0
    };
    Ok(place_of(text, text[from..].find(part).map(|at| from + at)))
}

pub fn last_index_of(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    let (text, part) = (arguments.text(0)?, arguments.text(1)?);
    let latest = if arguments.has(2) {
        offset(arguments, 2)?
    } else {
        text.len()
    };
    Ok(place_of(
        text,
        text[..text.floor_char_boundary(latest + part.len())].rfind(part),
    ))
}
