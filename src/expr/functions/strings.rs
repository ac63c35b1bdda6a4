//! The functions on strings. Their indexes and lengths count code points, and not bytes.

use crate::expr::arguments::{Arguments, Computed};
use crate::expr::cost;
use crate::expr::fault::Fault;
use crate::expr::regex::{Flavour, compile_regex};
use crate::expr::scratch::Scratch;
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

/// `text.matches(regex)`. It compiles the regex only if that was not done at load.
pub fn matches(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    const NOT_A_REGEX: Fault = Fault::Unfit(1, "is not a regex");
    let scratch = arguments.scratch;
    let text = arguments.text(0)?;
    if let Prepared::Regex(regex) = arguments.prepared(1) {
        return search(regex, text, scratch);
    }
    let source = arguments.text(1)?;
    if let Some(regex) = scratch.constant_regex(source) {
        return search(regex.ok_or(NOT_A_REGEX)?, text, scratch);
    }
    scratch.spend(cost::STEPS_TO_COMPILE_REGEX)?;
    let regex = compile_regex(source, Flavour::Re2).map_err(|_| NOT_A_REGEX)?;
    // A caller's own regex can be built to meet the worst case, so it pays by its compiled size.
    let passes = regex.compiled.memory_usage() / cost::REGEX_BYTES_PER_PASS;
    scratch.read(text.len().saturating_mul(passes))?;
    search(&regex, text, scratch)
}

/// Pays for searching `text` by the length of the regex's source, and does so.
fn search(regex: &Regex, text: &str, scratch: &Scratch) -> Result<bool, Fault> {
    let passes = 1 + regex.pattern.len() / cost::REGEX_BYTES_PER_PASS;
    scratch.read(text.len().saturating_mul(passes))?;
    Ok(regex.compiled.is_match(text))
}

/// `text.lowerAscii()`. A string that is in lower case already is not copied.
pub fn lower_ascii<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let text = arguments.text(0)?;
    if !text.bytes().any(|byte| byte.is_ascii_uppercase()) {
        return Ok(ValueRef::Text(text));
    }
    arguments.new_text(text.len(), || text.to_ascii_lowercase())
}

pub fn upper_ascii<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let text = arguments.text(0)?;
    arguments.new_text(text.len(), || text.to_ascii_uppercase())
}

pub fn trim<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    Ok(ValueRef::Text(arguments.text(0)?.trim()))
}

/// The optional argument that limits a count. If it is left out or negative, there is no limit.
fn limit(arguments: &Arguments<'_>, index: u8) -> Result<usize, Fault> {
    if !arguments.has(index) {
        return Ok(usize::MAX);
    }
    Ok(arguments.whole(index)?.try_into().unwrap_or(usize::MAX))
}

/// `text.split(separator, limit)`. An empty separator splits between all code points, and the last
/// part that the limit allows takes the rest of the string.
pub fn split<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let mut rest = arguments.text(0)?;
    let separator = arguments.text(1)?;
    let max_parts = limit(arguments, 2)?;
    let scratch = arguments.scratch;
    let mut parts = Vec::new();
    while parts.len() < max_parts {
        if rest.is_empty() && separator.is_empty() {
            break;
        }
        let cut = if parts.len() + 1 == max_parts {
            None
        } else if separator.is_empty() {
            Some(rest.split_at(rest.ceil_char_boundary(1)))
        } else {
            rest.split_once(separator)
        };
        let Some((part, after)) = cut else {
            parts.push(scratch.copy(ValueRef::Text(rest))?);
            break;
        };
        parts.push(scratch.copy(ValueRef::Text(part))?);
        rest = after;
    }
    Ok(scratch.keep(Value::List(parts)))
}

/// `list.join(separator)`.
pub fn join<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let items = arguments.list(0)?;
    let separator = if arguments.has(1) {
        arguments.text(1)?
    } else {
        ""
    };
    arguments.scratch.spend(items.len())?;
    let parts: Option<Vec<&str>> = items.iter().map(Value::as_str).collect();
    let parts = parts.ok_or(Fault::Unfit(0, "holds something other than strings"))?;
    let bytes = parts.iter().map(|part| part.len() + separator.len()).sum();
    arguments.new_text(bytes, || parts.join(separator))
}

/// `text.replace(old, new, limit)`. It counts the matches first, since the result may be huge.
pub fn replace<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let text = arguments.text(0)?;
    let old = arguments.text(1)?;
    let new = arguments.text(2)?;
    let max_count = limit(arguments, 3)?;
    let count = text.matches(old).take(max_count).count();
    arguments.scratch.spend(count)?;
    let bytes = count.saturating_mul(new.len()).saturating_add(text.len());
    arguments.new_text(bytes, || text.replacen(old, new, max_count))
}

/// Turns argument `index`, which counts code points of the first argument, into a byte offset.
fn byte_offset(arguments: &Arguments<'_>, index: u8) -> Result<usize, Fault> {
    const OUTSIDE: Fault = Fault::Undefined("reaches outside the string");
    let text = arguments.text(0)?;
    let count = usize::try_from(arguments.whole(index)?).map_err(|_| OUTSIDE)?;
    let mut boundaries = text.char_indices().map(|(at, _)| at).chain([text.len()]);
    boundaries.nth(count).ok_or(OUTSIDE)
}

/// The [`byte_offset`] of an optional argument, or `default` if it is left out.
fn byte_offset_or(arguments: &Arguments<'_>, index: u8, default: usize) -> Result<usize, Fault> {
    if arguments.has(index) {
        byte_offset(arguments, index)
    } else {
        Ok(default)
    }
}

/// `text.substring(start, end)`.
pub fn substring<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let text = arguments.text(0)?;
    let start = byte_offset(arguments, 1)?;
    let end = byte_offset_or(arguments, 2, text.len())?;
    text.get(start..end)
        .map(ValueRef::Text)
        .ok_or(Fault::Undefined("ends before it starts"))
}

/// Turns the byte offset of a match into an index of code points, which is -1 without a match.
fn char_index(text: &str, found: Option<usize>) -> i64 {
    found.map_or(-1, |offset| text[..offset].chars().count() as i64)
}

/// `text.indexOf(part, start)`: the first match that starts at `start` or later.
pub fn index_of(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    let text = arguments.text(0)?;
    let part = arguments.text(1)?;
    let earliest = byte_offset_or(arguments, 2, 0)?;
    let found = text[earliest..].find(part).map(|offset| earliest + offset);
    Ok(char_index(text, found))
}

/// `text.lastIndexOf(part, start)`: the last match that starts at `start` or earlier.
pub fn last_index_of(arguments: &Arguments<'_>) -> Result<i64, Fault> {
    let text = arguments.text(0)?;
    let part = arguments.text(1)?;
    let latest = byte_offset_or(arguments, 2, text.len())?;
    let end = text.floor_char_boundary(latest + part.len());
    Ok(char_index(text, text[..end].rfind(part)))
}
