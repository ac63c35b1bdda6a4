//! The parts of a formula.
//!
//! - A [`Term`] stands for a value, such as `resource.attrs.level` or `3`.
//! - An [`Atom`] says something about terms, such as `resource.attrs.level < 3`.
//! - A [`Node`] is an atom or a conjunction.
//! - A [`Lit`], short for literal, is a node or its negation. Any formula is one literal.
//!
//! Terms and literals are indexes into the tables of the circuit that made them.

use std::ops::Not;
use std::rc::Rc;
use std::sync::Arc;

use super::sort::{Sort, Sorts};
use crate::model::expr::{Constant, Expr, Function, Prepared, Root};
use crate::model::text::Text;
use crate::model::value::Value;

/// A node or its negation. The lowest bit is set for a negation, and the rest is the node's index.
///
/// A literal is always true or false. The language's "unknown" is a value, [`Sort::Unknown`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(u32);

impl Lit {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    /// The positive literal of the node with this index.
    pub(super) fn of_node(node: usize) -> Self {
        Self((node as u32) << 1)
    }

    /// The index of its node.
    pub(super) fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(super) fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// Whether it is [`Self::TRUE`] or [`Self::FALSE`].
    pub(super) fn is_constant(self) -> bool {
        self.node() == 0
    }

    /// The literal itself if `holds`, and otherwise its negation.
    pub fn signed(self, holds: bool) -> Self {
        if holds { self } else { !self }
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

impl From<bool> for Lit {
    fn from(holds: bool) -> Self {
        Self::TRUE.signed(holds)
    }
}

/// The caller's number for a part of a formula, by which the search says what stood in its way.
pub type Label = usize;

/// A node of the and-inverter graph. A disjunction is a negated conjunction of negations.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Atom(Atom),
    /// The conjunction of these literals, which are sorted.
    All(Rc<[Lit]>),
}

/// A statement about terms. To the SAT solver it is a free boolean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    /// The term is of this sort.
    Is(Term, Sort),
    /// The terms have the same value. A constant comes second.
    Equal(Term, Term),
    /// The terms are of the same ordered sort, and the first is less.
    Less(Term, Term),
    /// The first term is a list, and the second is one of its items.
    Member(Term, Term),
    /// The term is a list or a map with an inexact number somewhere inside.
    HoldsInexact(Term),
    /// `range` is a list, and `body` is true with one of its items in place of `bound`.
    Exists { range: Term, bound: Term, body: Lit },
}

impl Atom {
    /// The terms that the atom is about. For [`Self::Exists`] that is only the range.
    pub fn terms(self) -> impl Iterator<Item = Term> {
        let (first, second) = match self {
            Self::Is(term, _) | Self::HoldsInexact(term) | Self::Exists { range: term, .. } => {
                (term, None)
            }
            Self::Equal(a, b) | Self::Less(a, b) | Self::Member(a, b) => (a, Some(b)),
        };
        [first].into_iter().chain(second)
    }
}

/// Stands for a value. Its [`Shape`] says which.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub(super) u32);

/// What a term evaluates to, in a form that is cheap to copy. `None` is the language's "unknown".
///
/// In an `Option<TermValue>`, the outer `None` means that the value has not been determined.
pub type TermValue = Option<Arc<Constant>>;

/// Wraps a value as a [`TermValue`].
pub fn known(value: Value) -> TermValue {
    Some(Arc::new(Constant::new(value, Prepared::Nothing, None)))
}

/// The value inside, unless it is unknown.
pub fn value_of(value: &TermValue) -> Option<&Value> {
    value.as_ref().map(|constant| &constant.value)
}

/// The items of a list. Any other value has none.
pub fn items_of(value: Option<&Value>) -> &[Value] {
    match value {
        Some(Value::List(items)) => items,
        _ => &[],
    }
}

/// How a term is made.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Shape {
    Constant(TermValue),
    Input(Input),
    /// The variable of an [`Atom::Exists`], numbered by how many others stand around that atom.
    Bound(u32, Sorts),
    /// The item that makes this [`Atom::Exists`] true: its Skolem constant.
    Witness(Lit),
    /// An operation and its arguments.
    Computed(Operation, Rc<[Term]>),
}

/// A free variable, whose value the search chooses.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// A part of the request, as the caller sends it.
    Part(Root),
    /// `context.now`, or the clock in its place.
    Now,
    /// Any value that is no part of the request, by a name that the caller gives it.
    Extra(Text),
}

impl Input {
    /// The sorts that the search may choose among.
    pub fn sorts(&self) -> Sorts {
        match self {
            Self::Part(Root::SubjectRoles | Root::SubjectGroups) => Sort::List.into(),
            Self::Part(Root::ResourceId | Root::Tenant | Root::Application) => {
                Sorts::from(Sort::Text) | Sort::Absent
            }
            Self::Part(root) if root.takes_keys() => Sort::Map.into(),
            Self::Part(_) => Sort::Text.into(),
            Self::Now => Sorts::JSON & Sorts::PRESENT,
            Self::Extra(_) => Sorts::KNOWN,
        }
    }
}

/// What a computed term does with its arguments.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Operation {
    /// What a map has under a key. It is absent if the first argument is no map.
    Child,
    /// Those keys of a map whose values are not null.
    Keys,
    /// The list of the arguments.
    List,
    /// A function of the language. It is unknown where the function fails.
    Call(Function),
    /// A function that never fails on the kinds that it takes. On other kinds this gives a dummy
    /// value, so that the term is never unknown.
    Total(Function),
    /// An expression in which `vars[N]` is argument N.
    Template(Rc<Expr>),
    /// An expression that only the whole engine can evaluate, such as a `rel`. The search may give
    /// it any value, provided that equal arguments give equal results.
    Foreign(Rc<Expr>),
    /// The first argument whose literal is true, or unknown.
    Cases(Rc<[Lit]>),
    /// The sorted strings of the first argument, with each further argument whose literal is true.
    Union(Rc<[Lit]>),
    /// The second map with the first laid over it, without nulls. If the second is empty or is no
    /// map, this is the first as it stands.
    Overlay,
}

impl Operation {
    /// The literals that its value depends on, besides its arguments.
    pub fn conditions(&self) -> &[Lit] {
        match self {
            Self::Cases(conditions) | Self::Union(conditions) => conditions,
            _ => &[],
        }
    }

    /// Whether its value can be computed from its arguments alone.
    pub fn is_pure(&self) -> bool {
        !matches!(self, Self::Foreign(_) | Self::Cases(_) | Self::Union(_))
    }

    /// The function of the language that it calls, if any.
    pub fn function(&self) -> Option<Function> {
        match self {
            Self::Call(function) | Self::Total(function) => Some(*function),
            _ => None,
        }
    }
}
