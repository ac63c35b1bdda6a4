//! The parts of a formula. A term stands for a value, an atom says something of terms, and a literal is a node or its negation.

use std::ops::Not;
use std::rc::Rc;
use std::sync::Arc;

use super::{Sort, Sorts};
use crate::model::expr::{Constant, Expr, Function, Prepared, Root};
use crate::model::text::Text;
use crate::model::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(u32);

impl Lit {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub(super) fn of_node(node: usize) -> Self {
        Self((node as u32) << 1)
    }

    pub(super) fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(super) fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// Itself if `holds`, and else its negation.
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

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Atom(Atom),
    All(Rc<[Lit]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Is(Term, Sort),
    /// They are the same value. A constant comes second.
    Equal(Term, Term),
    /// They are of the same ordered sort, and the first is less.
    Less(Term, Term),
    /// The first is a list, and the second one of its items.
    Member(Term, Term),
    /// It is a list or a map with an inexact number somewhere inside.
    HoldsInexact(Term),
    /// `range` is a list, and `body` is true with one of its items in place of `bound`.
    Exists {
        range: Term,
        bound: Term,
        body: Lit,
    },
}

impl Atom {
    /// Those that it is about, which a bound variable is not.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub(super) u32);

/// A value that is cheap to copy. `None` is unknown.
pub type Known = Option<Arc<Constant>>;

pub fn known(value: Value) -> Known {
    Some(Arc::new(Constant::new(value, Prepared::Nothing, None)))
}

pub fn value_of(known: &Known) -> Option<&Value> {
    known.as_ref().map(|constant| &constant.value)
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Shape {
    Constant(Known),
    Input(Input),
    /// The variable of an [`Atom::Exists`], by how many stand around it.
    Bound(u32, Sorts),
    /// The item that makes this [`Atom::Exists`] true.
    Witness(Lit),
    Computed(Operation, Rc<[Term]>),
}

/// What the search chooses.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// A part of the request, as the caller sends it.
    Part(Root),
    /// `context.now`, or the clock in its place.
    Now,
    /// Any value that is no part of the request.
    Extra(Text),
}

impl Input {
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

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Operation {
    /// What a map has under a key. In anything else, nothing.
    Child,
    /// Those keys of a map whose values are not null.
    Keys,
    List,
    Call(Function),
    /// A function that never fails on the kinds that it takes. On others this gives a dummy, and not unknown.
    Total(Function),
    /// An expression whose `vars[N]` is argument N.
    Template(Rc<Expr>),
    /// The same, for one that only the whole engine can evaluate.
    Foreign(Rc<Expr>),
    /// The first argument whose literal is true, or unknown.
    Cases(Rc<[Lit]>),
    /// The strings of the first argument and each further one whose literal is true, sorted.
    Union(Rc<[Lit]>),
    /// The second map with the first laid over it, without nulls. The first as it is, if the second is empty or none.
    Overlay,
}

impl Operation {
    pub fn conditions(&self) -> &[Lit] {
        if let Self::Cases(conditions) | Self::Union(conditions) = self {
            conditions
        } else {
            &[]
        }
    }

    /// Whether its arguments alone give its value.
    pub fn is_pure(&self) -> bool {
        !matches!(self, Self::Foreign(_) | Self::Cases(_) | Self::Union(_))
    }

    pub fn function(&self) -> Option<Function> {
        if let Self::Call(function) | Self::Total(function) = self {
            Some(*function)
        } else {
            None
        }
    }
}
