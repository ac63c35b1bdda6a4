//! The functions that a rule's `subject` and `resource` patterns are lowered to.
//!
//! Unless a policy has `strict_types`, scalars match by their text, so `1` matches `"1"`. A boolean
//! has too many spellings for that: `"yes"` against `true` is unknown, and not false, so that it
//! cannot slip past a deny.

use std::borrow::Cow;

use super::compare::are_equal;
use crate::expr::arguments::Arguments;
use crate::expr::fault::Fault;
use crate::model::expr::Prepared;
use crate::model::value::{Kind, Quantifier, ValueRef, ambiguous_spellings, is_exact};

/// The fault of a value such as `yes` or `1` where the pattern has `true`, or the other way round.
const RESPELT: Fault = Fault::Unfit(
    0,
    "spells a boolean otherwise than the rule; write true or false in both",
);

/// The text by which a scalar matches. `side` is the index of its argument, for errors.
pub fn scalar_text(value: ValueRef<'_>, side: u8) -> Result<Cow<'_, str>, Fault> {
    match (value, value.as_number()) {
        (ValueRef::Text(text), _) => Ok(text.into()),
        (ValueRef::Bool(flag), _) => Ok(if flag { "true" } else { "false" }.into()),
        // Adding zero turns -0 into 0.
        (_, Some(number)) if is_exact(number) => Ok((number + 0.0).to_string().into()),
        (_, Some(_)) => Err(Fault::Inexact(side)),
        _ => Err(Fault::Mistyped(side, Kind::Text)),
    }
}

/// True of a map and of an absent value, and otherwise unknown.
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
    let Prepared::Choices(choices) = arguments.prepared(1) else {
        return Err(Fault::Mistyped(1, Kind::List));
    };
    let value = arguments.get(0);
    let text = scalar_text(value, 0)?;
    if choices.has_text(&text) {
        return Ok(true);
    }
    if let Some(number) = value.as_number()
        && choices.has_number(number)
    {
        return Ok(true);
    }
    let is_respelt = choices.has_boolean
        && ambiguous_spellings(&text)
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
        ValueRef::List(items) => {
            Quantifier::Any.settle(items.iter().map(|item| fits(ValueRef::of(item))))
        }
        scalar => fits(scalar),
    }
}

/// Whether a value has the text of a pattern's reference, or of one of its items.
pub fn fits(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let text = scalar_text(arguments.get(0), 0)?;
    any_choice(arguments, |wanted| {
        let wanted = scalar_text(wanted, 1)?;
        if ambiguous_spellings(&wanted).contains(&&*text) {
            return Err(RESPELT);
        }
        Ok(wanted == text)
    })
}

/// Whether a value equals a pattern's reference, or one of its items. Both must be scalars.
pub fn fits_strictly(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let value = arguments.get(0);
    scalar_text(value, 0)?;
    any_choice(arguments, |wanted| {
        scalar_text(wanted, 1)?;
        are_equal(value, wanted).map_err(|_| Fault::Mistyped(0, wanted.kind()))
    })
}
