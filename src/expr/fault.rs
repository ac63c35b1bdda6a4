//! What can go wrong in a function's body, and which operand is to blame for it.
//!
//! A body sees only values, so its [`Fault`] names an argument by number. That is all that an
//! ordinary decision pays for. [`Fault::explain`] runs only for a tracer, and works out what a user
//! would want to hear: of `context.level == 3` with a string, that `context.level` is wrong, and
//! not that the 3 is.

use super::cause::{Cause, Cure};
use crate::model::expr::{Expr, Function, Op, Root};
use crate::model::value::Kind;

/// Why a call is unknown. A `u8` is the index of the argument at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The argument is absent.
    Absent(u8),
    /// The argument should have been of this kind.
    Mistyped(u8, Kind),
    /// Something of this kind was looked for in a list that has nothing of it.
    NotAlike(Kind),
    /// The argument is, or holds, a number too large to be compared exactly.
    Inexact(u8),
    /// The argument cannot be parsed as this format.
    Unreadable(u8, Format),
    /// The argument is wrong in some other way. The words follow its name: "is below zero".
    Unfit(u8, &'static str),
    /// No one argument is wrong. The words follow the whole call: "is past the end of the list".
    Undefined(&'static str),
    /// The decision has used up its steps or its memory.
    OverBudget,
}

/// Something that a request carries as a string, and a function parses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Time,
    IpAddress,
    Networks,
}

impl Format {
    fn noun(self) -> &'static str {
        match self {
            Self::Time => "a time",
            Self::IpAddress => "an IP address",
            Self::Networks => "a network or a list of them",
        }
    }

    fn what_to_send(self) -> &'static str {
        match self {
            Self::Time => "RFC 3339 with an offset, such as 2026-03-01T09:00:00Z",
            Self::IpAddress => "one without a port",
            Self::Networks => "CIDR, such as 10.0.0.0/8",
        }
    }
}

/// An argument of a call, with the kind of the value that it had.
#[derive(Clone, Copy)]
struct Operand<'a> {
    expr: &'a Expr,
    kind: Kind,
}

impl Operand<'_> {
    /// Whether it is a part of the request that can only be a string, such as `subject.id`.
    fn is_always_text(self) -> bool {
        self.expr
            .as_path()
            .is_some_and(|path| path.root.is_always_text() && !path.is_whole_map())
    }

    /// Whether it is written in the rule itself, and is not a variable.
    fn is_literal(self) -> bool {
        self.expr.as_value().is_some() && self.expr.origin().is_none()
    }

    fn should_be(self, wanted: Kind) -> Cause {
        Fault::Mistyped(0, wanted).about(self.expr, self.kind)
    }
}

impl Fault {
    /// The cause of this fault in `call`, whose arguments had values of these `kinds`.
    pub fn explain(self, call: &Expr, kinds: &[Kind]) -> Cause {
        let operand = |index: usize| {
            Some(Operand {
                expr: call.args.get(index)?.bare(),
                kind: *kinds.get(index)?,
            })
        };
        let index = match self {
            Self::Absent(index)
            | Self::Mistyped(index, _)
            | Self::Inexact(index)
            | Self::Unreadable(index, _)
            | Self::Unfit(index, _) => usize::from(index),
            // The first operand is blamed, unless it is a constant.
            Self::NotAlike(_) => usize::from(
                call.args
                    .first()
                    .is_some_and(|first| first.as_value().is_some()),
            ),
            Self::Undefined(words) => return Cause::general(format!("{call} {words}"), Cure::None),
            Self::OverBudget => return Cause::OverBudget,
        };
        let Some(own) = operand(index) else {
            return self.about(call, Kind::Null);
        };
        match operand(index ^ 1) {
            Some(other) if call.args.len() == 2 => self.explain_pair(call, own, other),
            _ => self.about(own.expr, own.kind),
        }
    }

    /// Where two operands disagree, the body names `own`, but the cure may lie with `other`.
    fn explain_pair(self, call: &Expr, own: Operand<'_>, other: Operand<'_>) -> Cause {
        let is_order = call
            .as_call()
            .is_some_and(|(function, _)| function.is_order());
        match (self, own.kind, other.kind) {
            (Self::Mistyped(..), Kind::Text, Kind::Number) if is_order => {
                text_ordered_with_number(own, other)
            }
            (Self::Mistyped(..), Kind::Number, Kind::Text) if is_order => {
                text_ordered_with_number(other, own)
            }
            // A literal was checked at load, so it is the other operand that is wrong.
            (Self::Mistyped(..), ..) if own.is_literal() && other.is_always_text() => {
                compared_with_other_than_text(other, own)
            }
            (Self::Mistyped(..), ..) if own.is_literal() && !other.is_literal() => {
                other.should_be(own.kind)
            }
            // Nobody can send an id as a number, so the cure lies with what it is compared to.
            (Self::Mistyped(_, wanted), ..)
                if own.is_always_text()
                    && other.expr.as_value().is_none()
                    && other.kind == wanted =>
            {
                other.should_be(Kind::Text)
            }
            (Self::Mistyped(..) | Self::NotAlike(_), ..) if own.is_always_text() => {
                compared_with_other_than_text(own, other)
            }
            (Self::NotAlike(kind), ..) => Cause::Other {
                attribute: own.expr.name(),
                problem: format!(
                    "{} and {} have no kind in common: {} is sought in a list without one",
                    call.args[0],
                    call.args[1],
                    kind.describe()
                ),
                cure: Cure::Send("the kind that the rule expects"),
            },
            _ => self.about(own.expr, own.kind),
        }
    }

    /// The cause of this fault in the value of `expr`, which is of kind `found`.
    pub fn about(self, expr: &Expr, found: Kind) -> Cause {
        let name = expr.name();
        let (problem, cure) = match self {
            Self::OverBudget => return Cause::OverBudget,
            Self::Absent(_) => {
                return Cause::Absent {
                    name,
                    is_claim: is_from_claims(expr),
                };
            }
            // INVARIANT: no cure may lead to a wider rule. Joined into one string, a list would let
            // `ana` in as a part of `diana`, and get past a deny on one item.
            Self::Mistyped(_, Kind::Text) if matches!(found, Kind::List | Kind::Map) => (
                format!(
                    "{name} is {}, and the rule takes it for one string",
                    found.describe()
                ),
                Cure::Edit(format!("search it with `x in {name}` or `exists`")),
            ),
            Self::Mistyped(_, wanted) | Self::NotAlike(wanted) => (
                format!("{name} is {}", found.describe()),
                Cure::Send(wanted.describe()),
            ),
            Self::Inexact(_) => (
                format!("{name} is not a number below 2^53"),
                Cure::Send("a large number as a string"),
            ),
            Self::Unreadable(_, format) => (
                format!("{name} is not {}", format.noun()),
                Cure::Send(format.what_to_send()),
            ),
            Self::Unfit(_, words) | Self::Undefined(words) => {
                (format!("{name} {words}"), Cure::None)
            }
        };
        Cause::Other {
            attribute: name,
            problem,
            cure,
        }
    }
}

/// As text, "9" is more than "10", so the cure is never to send the number as a string.
fn text_ordered_with_number(text: Operand<'_>, number: Operand<'_>) -> Cause {
    if !text.is_literal() && !text.is_always_text() {
        return text.should_be(Kind::Number);
    }
    let name = number.expr.name();
    let text = text.expr;
    Cause::Other {
        problem: format!("{name} is a number, and {text} is a string"),
        cure: Cure::Edit(format!(
            "to compare them as numbers, write int({text}) or double({text})"
        )),
        attribute: name,
    }
}

/// No request can make `text` anything but a string, so the rule has to change.
fn compared_with_other_than_text(text: Operand<'_>, other: Operand<'_>) -> Cause {
    let name = text.expr.name();
    Cause::Other {
        problem: format!("{name} is always a string"),
        cure: Cure::Edit(format!(
            "compare it with strings, and not with {}",
            other.expr
        )),
        attribute: name,
    }
}

/// Whether `expr` is a claim, or something inside one, such as `claims.groups[0]`.
fn is_from_claims(expr: &Expr) -> bool {
    match expr.as_path() {
        Some(path) => path.root == Root::Claims,
        None => expr.args.first().is_some_and(is_from_claims),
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
