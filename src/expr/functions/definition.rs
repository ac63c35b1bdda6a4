//! What the table says about a function.
//!
//! Code that treats some functions differently from others asks for a field here, and keeps no
//! list of its own. So whoever adds a function sees every choice in one place.

use crate::expr::arguments::{Arguments, Computed};
use crate::expr::types::Type;

/// One entry of the table of functions.
#[derive(Clone, Copy)]
pub struct Definition {
    /// The name or sign by which CEL calls it, and by which messages name it.
    pub name: &'static str,
    pub notation: Notation,
    /// The types that it accepts.
    ///
    /// INVARIANT: the body gives a value only for arguments that fit a signature, and that value
    /// has the signature's type. Proofs rest on this.
    pub signatures: &'static [Signature],
    /// Computes the result. An error is the language's "unknown".
    pub body: for<'a> fn(&Arguments<'a>) -> Computed<'a>,
    pub origin: Origin,
    /// Whether the first argument may be absent. Any other absent argument makes the call
    /// unknown before the body runs.
    pub takes_absence: bool,
    /// The work that is done at load on an argument that is constant.
    pub prepares: Option<Preparation>,
    /// Whether a proof may assume that the call gives a value.
    pub totality: Totality,
    /// Whether a proof may assume that the result has no fraction.
    pub gives_integer: bool,
    /// The part of the prover that knows what the function means. Without one, a proof knows only
    /// its signatures, and runs the body on values that it guesses.
    pub theory: Option<Theory>,
}

impl Definition {
    /// Whether every signature gives a boolean.
    pub fn gives_bool(&self) -> bool {
        self.signatures
            .iter()
            .all(|signature| signature.gives == Type::Bool)
    }

    /// Whether its second argument, if it has one, is a time zone.
    pub fn takes_zone(&self) -> bool {
        self.prepares == Some(Preparation::Zone)
    }
}

/// One way to call a function.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    /// The types of the arguments, with a method's receiver first.
    pub takes: &'static [Type],
    pub gives: Type,
}

/// How a call is written in CEL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// `a + b`, with its precedence. A higher one binds more tightly.
    Infix(u8),
    /// `-a`.
    Prefix,
    /// `f(a, b)`.
    Global,
    /// `a.f(b)`.
    Method,
    /// Either way, and printed as `f(a, b)`.
    GlobalOrMethod,
    /// Either way, and printed as `a.f(b)`.
    MethodOrGlobal,
    /// CEL cannot call it by name. It prints as this template, in which a digit stands for that
    /// argument.
    Shown(&'static str),
}

impl Notation {
    /// The precedence of `==`, `<`, `in` and the like.
    pub const COMPARISON: u8 = 0;
    /// The precedence of `+` and `-`.
    pub const SUM: u8 = 1;
    /// The precedence of `*`, `/` and `%`.
    pub const PRODUCT: u8 = 2;

    /// Whether `a.f(b)` calls it.
    pub fn allows_method(self) -> bool {
        matches!(
            self,
            Self::Method | Self::GlobalOrMethod | Self::MethodOrGlobal
        )
    }

    /// Whether `f(a, b)` calls it.
    pub fn allows_global(self) -> bool {
        matches!(
            self,
            Self::Global | Self::GlobalOrMethod | Self::MethodOrGlobal
        )
    }
}

/// The language that a function comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// CEL, so that any condition may use it.
    Cel,
    /// Only a condition in an OpenFGA model may use it.
    OpenFga,
    /// The JSON form or a pattern is lowered to it, and CEL has no way to write it.
    JsonForm,
}

/// What the linker makes of a constant argument, so that no decision has to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Preparation {
    /// Any argument that is a long list gets a hash table.
    Lookup,
    /// The second argument is parsed as a network, or as a list of them.
    Networks,
    /// The second argument is compiled as a regex.
    Regex,
    /// The second argument is looked up as a time zone.
    Zone,
}

/// Whether a call can be unknown although its arguments fit a signature.
///
/// INVARIANT: claim no more than is true, or a proof may miss a request that is denied for an
/// error. A test in `analysis/proof/encode/calls.rs` tries each claim on samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Totality {
    /// It can, as `1 / 0` is.
    Partial,
    /// It cannot.
    Total,
    /// It cannot, if its second argument is left out or was [prepared](Preparation).
    TotalOncePrepared,
}

/// A part of `analysis/logic` that has code for a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theory {
    /// A test of a string against a constant, which `theory/text.rs` decides.
    Text,
    /// As `Text`, and `lemmas.rs` also has laws for a prefix, suffix or part that is not constant.
    Affix,
    /// A function of a time, which `theory/calendar.rs` decides.
    Calendar,
    /// As `Calendar`, and the result repeats each week, so that fewer times need to be tried.
    Week,
}
