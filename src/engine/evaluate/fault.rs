//! Why a test is unknown, and the cure.

use crate::engine::test::Term;
use crate::model::{Kind, Root};

/// A number names the operand at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Absent(u8),
    Mistyped(u8, Kind),
    /// Something of this kind was looked for in a list that has nothing of it.
    NotAlike(Kind),
    Inexact(u8),
    /// It may be the boolean that a pattern wants, in another spelling.
    Respelt,
    NotATime(u8),
    NotAnAddress,
    NotNetworks,
}

impl Fault {
    /// The attribute at fault and a sentence about it, given the two terms and the kinds of their values.
    pub fn explain(self, terms: [&Term; 2], kinds: [Kind; 2]) -> (String, String) {
        let side = match self {
            Self::Absent(side) | Self::Mistyped(side, _) | Self::Inexact(side) | Self::NotATime(side) => {
                usize::from(side)
            }
            Self::NotAlike(_) => usize::from(matches!(terms[0], Term::Constant { .. })),
            Self::NotAnAddress | Self::Respelt => 0,
            Self::NotNetworks => 1,
        };
        // A literal was checked at load, so where the two disagree it is the other operand that is wrong.
        let (side, fault) = match self {
            Self::Mistyped(..) if terms[side].path().is_none() && terms[1 - side].path().is_some() => {
                (1 - side, Self::Mistyped(0, kinds[side]))
            }
            _ => (side, self),
        };
        // Nobody can send an id as a number, so the cure lies with what it is compared to.
        let is_fixed = |side: usize| terms[side].path().is_some_and(|path| path.root.is_always_text());
        let (side, fault) = match fault {
            Self::Mistyped(_, wanted) | Self::NotAlike(wanted) if is_fixed(side) => match terms[1 - side].path() {
                Some(other)
                    if matches!(self, Self::Mistyped(..)) && kinds[1 - side] == wanted && other.root != Root::Vars =>
                {
                    (1 - side, Self::Mistyped(0, Kind::Text))
                }
                _ => {
                    let (name, other) = (terms[side].to_string(), terms[1 - side]);
                    let message = format!("{name} is always a string; compare it with strings, and not with {other}");
                    return (name, message);
                }
            },
            _ => (side, fault),
        };
        let name = terms[side].path().map_or_else(|| terms[side].to_string(), ToString::to_string);
        let message = match fault {
            Self::NotAlike(kind) => format!(
                "{} and {} have no kind in common: {} is sought in a list without one; send the kind that the rule expects",
                terms[0],
                terms[1],
                kind.describe()
            ),
            other => other.sentence(&name, kinds[side]),
        };
        (name, message)
    }

    /// About the value called `name`, which is of kind `found`.
    pub fn sentence(self, name: &str, found: Kind) -> String {
        match self {
            Self::Absent(_) => format!("{name} is absent; send it, or give it a `default` in the rule"),
            Self::Mistyped(_, wanted) | Self::NotAlike(wanted) => {
                format!("{name} is {}; send {}", found.describe(), wanted.describe())
            }
            Self::Inexact(_) => format!("{name} is not a number below 2^53; send a large number as a string"),
            Self::NotATime(_) => {
                format!("{name} is not a time; send RFC 3339 with an offset, such as 2026-03-01T09:00:00Z")
            }
            Self::Respelt => format!("{name} spells a boolean otherwise than the rule; write true or false in both"),
            Self::NotAnAddress => format!("{name} is not an IP address; send one without a port"),
            Self::NotNetworks => format!("{name} is not a network or a list of them; send CIDR, such as 10.0.0.0/8"),
        }
    }
}
