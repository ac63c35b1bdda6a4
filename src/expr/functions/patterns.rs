//! What patterns are made of. Unless a policy has `strict_types`, scalars match by their text.

use std::borrow::Cow;

use super::compare::are_equal;
use crate::expr::arguments::Arguments;
use crate::expr::fault::Fault;
use crate::model::expr::Prepared;
use crate::model::value::{Kind, ValueRef, doubtful_spellings, is_exact, settle};

const RESPELT: Fault = Fault::Unfit(
    0,
    "spells a boolean otherwise than the rule; write true or false in both",
);

/// The text by which a scalar matches.
pub fn scalar_text(value: ValueRef<'_>, side: u8) -> Result<Cow<'_, str>, Fault> {
    match (value, value.as_number()) {
        (ValueRef::Text(text), _) => Ok(text.into()),
        (ValueRef::Bool(flag), _) => Ok(if flag { "true" } else { "false" }.into()),
        (_, Some(number)) if is_exact(number) => Ok((number + 0.0).to_string().into()),
        (_, Some(_)) => Err(Fault::Inexact(side)),
        _ => Err(Fault::Mistyped(side, Kind::Text)),
    }
}

/// True of a map and of nothing at all, and otherwise unknown.
pub fn is_map(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    if let ValueRef::Map(_) | ValueRef::Absent = arguments.get(0) {
        Ok(true)
    } else {
        Err(Fault::Mistyped(0, Kind::Map))
    }
}

pub fn is_list(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    Ok(arguments.get(0).kind() == Kind::List)
}

/// Whether a value is one of a pattern's literals.
pub fn one_of(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let (value, Prepared::Choices(choices)) = (arguments.get(0), arguments.prepared(1)) else {
        return Err(Fault::Mistyped(1, Kind::List));
    };
    let text = scalar_text(value, 0)?;
    if choices.has_text(&text)
        || value
            .as_number()
            .is_some_and(|number| choices.has_number(number))
    {
        return Ok(true);
    }
    let is_respelt = choices.has_boolean
        && doubtful_spellings(&text)
            .iter()
            .any(|other| choices.has_text(other));
    if is_respelt { Err(RESPELT) } else { Ok(false) }
}

/// Whether `fits` holds of the second argument, or of an item if that is a list.
fn any_choice<'a>(
    arguments: &Arguments<'a>,
    fits: impl Fn(ValueRef<'a>) -> Result<bool, Fault>,
) -> Result<bool, Fault> {
    arguments.scratch.visit(arguments.get(1))?;
    match arguments.get(1) {
        ValueRef::List(items) => settle(items.iter().map(|item| fits(ValueRef::of(item))), true),
        scalar => fits(scalar),
    }
}

pub fn fits(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let text = scalar_text(arguments.get(0), 0)?;
    any_choice(arguments, |wanted| match scalar_text(wanted, 1)? {
        wanted if doubtful_spellings(&wanted).contains(&&*text) => Err(RESPELT),
        wanted => Ok(wanted == text),
    })
}

pub fn fits_strictly(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let value = arguments.get(0);
    scalar_text(value, 0)?;
    any_choice(arguments, |wanted| {
        scalar_text(wanted, 1)?;
        are_equal(value, wanted).map_err(|_| Fault::Mistyped(0, wanted.kind()))
    })
}
