//! Why an expression is unknown, and the cure.

use crate::model::expr::{Expr, Function, Op};
use crate::model::value::Kind;

/// The attribute at fault, and a sentence about it.
pub type Blame = (String, String);

/// A number names the argument at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Absent(u8),
    Mistyped(u8, Kind),
    /// Something of this kind was looked for in a list that has nothing of it.
    NotAlike(Kind),
    Inexact(u8),
    /// The words follow the argument's name.
    Unfit(u8, &'static str),
    /// The words follow the whole call.
    Undefined(&'static str),
    OverBudget,
}

impl Fault {
    pub const NOT_A_TIME: &str =
        "is not a time; send RFC 3339 with an offset, such as 2026-03-01T09:00:00Z";

    /// `kinds` are those of the values of the call's arguments.
    pub fn explain(self, call: &Expr, kinds: &[Kind]) -> Blame {
        let side = match self {
            Self::Absent(side)
            | Self::Mistyped(side, _)
            | Self::Inexact(side)
            | Self::Unfit(side, _) => side.into(),
            Self::NotAlike(_) => usize::from(
                call.args
                    .first()
                    .is_some_and(|first| first.as_value().is_some()),
            ),
            Self::Undefined(_) | Self::OverBudget => usize::MAX,
        };
        let (Some(own), Some(&kind)) = (call.args.get(side).map(Expr::bare), kinds.get(side))
        else {
            return (String::new(), self.sentence(&call.to_string(), Kind::Null));
        };
        let ([_, _], Some(&other_kind)) = (&call.args[..], kinds.get(side ^ 1)) else {
            return self.about(own, kind);
        };
        let other = call.args[side ^ 1].bare();
        let is_fixed = |expr: &Expr| {
            expr.as_path()
                .is_some_and(|path| path.root.is_always_text() && !path.is_whole_map())
        };
        let is_literal = |expr: &Expr| expr.as_value().is_some() && expr.origin().is_none();
        let always_text = |fixed: &Expr, other: &Expr| {
            (
                fixed.name(),
                format!(
                    "{} is always a string; compare it with strings, and not with {other}",
                    fixed.name()
                ),
            )
        };
        let is_order = call
            .as_call()
            .is_some_and(|(function, _)| function.is_order());
        match self {
            // As text, "9" is more than "10", so the cure is never to send the number as a string.
            Self::Mistyped(..)
                if is_order
                    && matches!(
                        [kind, other_kind],
                        [Kind::Number, Kind::Text] | [Kind::Text, Kind::Number]
                    ) =>
            {
                let (text, number) = if kind == Kind::Text {
                    (own, other)
                } else {
                    (other, own)
                };
                if is_literal(text) || is_fixed(text) {
                    let cure =
                        format!("to compare them as numbers, write int({text}) or double({text})");
                    (
                        number.name(),
                        format!(
                            "{} is a number, and {text} is a string; {cure}",
                            number.name()
                        ),
                    )
                } else {
                    Self::Mistyped(0, Kind::Number).about(text, Kind::Text)
                }
            }
            // A literal was checked at load, so where the two disagree it is the other operand that is wrong.
            Self::Mistyped(..) if is_literal(own) && is_fixed(other) => always_text(other, own),
            Self::Mistyped(..) if is_literal(own) && !is_literal(other) => {
                Self::Mistyped(0, kind).about(other, other_kind)
            }
            // Nobody can send an id as a number, so the cure lies with what it is compared to.
            Self::Mistyped(_, wanted)
                if is_fixed(own) && other.as_value().is_none() && other_kind == wanted =>
            {
                Self::Mistyped(0, Kind::Text).about(other, other_kind)
            }
            Self::Mistyped(..) | Self::NotAlike(_) if is_fixed(own) => always_text(own, other),
            Self::NotAlike(kind) => {
                let (first, second, kind) = (&call.args[0], &call.args[1], kind.describe());
                let cure = "send the kind that the rule expects";
                (
                    own.name(),
                    format!(
                        "{first} and {second} have no kind in common: {kind} is sought in a list without one; {cure}"
                    ),
                )
            }
            _ => self.about(own, kind),
        }
    }

    /// About the value of `expr`, which is of kind `found`.
    pub fn about(self, expr: &Expr, found: Kind) -> Blame {
        let name = expr.name();
        let sentence = self.sentence(&name, found);
        (
            if self == Self::OverBudget {
                String::new()
            } else {
                name
            },
            sentence,
        )
    }

    /// Whether it is the [`Self::sentence`] of something absent.
    pub fn is_absence((name, sentence): &Blame) -> bool {
        *sentence == Self::Absent(0).sentence(name, Kind::Null)
    }

    pub fn sentence(self, name: &str, found: Kind) -> String {
        match self {
            Self::Absent(_) if name.starts_with("claims") => {
                format!("{name} is absent; have the issuer add it, or give it a default in the rule")
            }
            Self::Absent(_) => format!("{name} is absent; send it, or give it a default in the rule"),
            // Joined into one string, a list would let `ana` in as a part of `diana`, and get past a deny on one item.
            Self::Mistyped(_, Kind::Text) if matches!(found, Kind::List | Kind::Map) => {
                let (found, cure) = (found.describe(), format!("search it with `x in {name}` or `exists`"));
                format!("{name} is {found}, and the rule takes it for one string; {cure}")
            }
            Self::Mistyped(_, wanted) | Self::NotAlike(wanted) => {
                format!("{name} is {}; send {}", found.describe(), wanted.describe())
            }
            Self::Inexact(_) => format!("{name} is not a number below 2^53; send a large number as a string"),
            Self::Unfit(_, words) | Self::Undefined(words) => format!("{name} {words}"),
            Self::OverBudget => {
                "the decision passed its budget of 10 million steps or 32 MiB of values; send less, or simplify the rule".into()
            }
        }
    }
}

impl Expr {
    /// Without what only gives it a default or insists on its kind.
    pub fn bare(&self) -> &Self {
        match (&self.op, &self.args[..]) {
            (Op::OrElse | Op::Call(Function::AsNumber), [inner, ..]) => inner.bare(),
            _ => self,
        }
    }

    /// What a constant was worked out from.
    pub fn origin(&self) -> Option<&Self> {
        if let Op::Constant(constant) = &self.op {
            constant.origin.as_ref()
        } else {
            None
        }
    }

    /// As answers name it: a path as the JSON form writes it, and anything else as CEL.
    pub fn name(&self) -> String {
        match self.origin().unwrap_or(self).as_path() {
            Some(path) => path.to_string(),
            None => self.to_string(),
        }
    }
}
