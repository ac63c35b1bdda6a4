//! Strings. Places and lengths count code points.

use super::{Arguments, Fault};
use crate::expr::{Flavour, compile_regex};
use crate::model::{Prepared, Regex};

/// What compiling a regex that comes with the request costs.
const REGEX_STEPS: usize = 200_000;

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
        arguments.scratch.read(text.len().saturating_mul(1 + regex.pattern.len() / 16))?;
        Ok(regex.compiled.is_match(text))
    };
    if let Prepared::Regex(regex) = arguments.prepared(1) {
        return is_found(regex);
    }
    let source = arguments.text(1)?;
    arguments.scratch.spend(REGEX_STEPS)?;
    let regex = compile_regex(source, Flavour::Re2).map_err(|_| Fault::Unfit(1, "is not a regex"))?;
    // A caller's own regex can be built to meet the worst case.
    arguments.scratch.read(text.len().saturating_mul(regex.compiled.memory_usage() / 16))?;
    is_found(&regex)
}
