//! A condition on a resource that is left open.
//!
//! A filter is two-valued: an atom is true of a resource when its predicate comes out as `holds`, and not when it is
//! the opposite or unknown. With negation only in the atoms, Kleene's logic and SQL's both select the same rows.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::model::expr::{Expr, Operator, Path};
use crate::model::text::Text;
use crate::model::value::{Kind, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Filter {
    Always,
    Never,
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Atom(Arc<Atom>),
}

#[derive(Debug, Eq)]
pub struct Atom {
    pub predicate: Predicate,
    pub holds: bool,
    /// The policy and the rule that it came from, for errors. It plays no part in equality.
    pub origin: [Text; 2],
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    Exists(Path),
    Compare {
        operator: Operator,
        sides: [PlanOperand; 2],
        strict_types: bool,
    },
    /// The field is a scalar and one of these. A scalar of any other kind is simply not.
    OneOf(Path, Vec<Value>),
    /// The field is a list of scalars, and none of them is one of these. It is only ever wanted true.
    NoItemOf(Path, Vec<Value>),
    /// What must hold of a field before the absence of its keys means "no match".
    MapOrAbsent(Path),
    /// The field is present, and of the kind that the catalogue declares.
    OfKind {
        field: Path,
        kind: Kind,
        /// Not where the test that needs it reads the catalogue itself.
        is_spelt_out: bool,
    },
    /// A test of fields that the JSON form has no operator for.
    Expr(Expr),
    /// A test that no plan can hold, and why.
    Opaque {
        test: Expr,
        why: String,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum PlanOperand {
    Field(Path),
    Value(Value),
    /// A list with a field in it.
    List(Vec<PlanOperand>),
}

impl Atom {
    /// Another test from the same rule.
    pub fn with(&self, predicate: Predicate, holds: bool) -> Filter {
        Filter::Atom(Arc::new(Self {
            predicate,
            holds,
            origin: self.origin.clone(),
        }))
    }
}

impl PartialEq for Atom {
    fn eq(&self, other: &Self) -> bool {
        self.holds == other.holds && self.predicate == other.predicate
    }
}

impl Hash for Atom {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.holds, &self.predicate).hash(state);
    }
}

impl PlanOperand {
    fn any_field<'a>(&'a self, test: &mut impl FnMut(&'a Path) -> bool) -> bool {
        match self {
            Self::Field(path) => test(path),
            Self::Value(_) => false,
            Self::List(items) => items.iter().any(|item| item.any_field(test)),
        }
    }
}

impl Predicate {
    /// Whether `test` holds of some field that must be present for the predicate to be true or false.
    pub fn any_needed<'a>(&'a self, mut test: impl FnMut(&'a Path) -> bool) -> bool {
        match self {
            Self::Compare { sides, .. } => sides.iter().any(|side| side.any_field(&mut test)),
            Self::OneOf(path, _) | Self::NoItemOf(path, _) | Self::OfKind { field: path, .. } => {
                test(path)
            }
            _ => false,
        }
    }

    /// The kind that a field must have for the predicate to be true or false, where that is plain.
    pub fn needed_kind(&self, field: &Path) -> Option<Kind> {
        use Operator::*;
        let (operator, sides, strict_types) = match self {
            Self::OfKind {
                field: own, kind, ..
            } => return (own == field).then_some(*kind),
            Self::Compare {
                operator,
                sides,
                strict_types,
            } => (operator, sides, *strict_types),
            _ => return None,
        };
        let side = sides
            .iter()
            .position(|side| matches!(side, PlanOperand::Field(own) if own == field))?;
        match (operator, side, &sides[1 - side]) {
            (Equal | NotEqual, _, PlanOperand::Value(other)) => Some(other.kind()),
            (Less | AtMost | Greater | AtLeast, ..) => Some(Kind::Number),
            (StartsWith | EndsWith | Matches, ..) => Some(Kind::Text),
            (HasAny | HasAll, ..) | (In, 1, _) => Some(Kind::List),
            (Contains, 0, _) if strict_types => Some(Kind::List),
            (Contains, 1, PlanOperand::Value(Value::List(items))) => items
                .first()
                .map(Value::kind)
                .filter(|kind| items.iter().all(|item| item.kind() == *kind)),
            _ => None,
        }
    }
}

impl From<bool> for Filter {
    fn from(holds: bool) -> Self {
        if holds { Self::Always } else { Self::Never }
    }
}

impl Filter {
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(parts, false)
    }

    /// `all` or `any`, flat and without constants. It takes no more parts once one settles it.
    pub fn join(parts: impl IntoIterator<Item = Self>, all: bool) -> Self {
        let (mut only, mut kept) = (None, Vec::new());
        let flatten = |part, kept: &mut Vec<Self>| match (part, all) {
            (Self::All(inner), true) | (Self::Any(inner), false) if kept.is_empty() => {
                *kept = inner
            }
            (Self::All(inner), true) | (Self::Any(inner), false) => kept.extend(inner),
            (other, _) => kept.push(other),
        };
        for part in parts {
            match (part, all) {
                (Self::Always, true) | (Self::Never, false) => {}
                (settled @ (Self::Always | Self::Never), _) => return settled,
                (part, _) if only.is_none() && kept.is_empty() => only = Some(part),
                (part, _) => only
                    .take()
                    .into_iter()
                    .chain([part])
                    .for_each(|part| flatten(part, &mut kept)),
            }
        }
        match only {
            Some(only) => only,
            None if kept.is_empty() => all.into(),
            None if all => Self::All(kept),
            None => Self::Any(kept),
        }
    }

    /// The first atom for which `found` gives something.
    pub fn find_map<'a, T>(&'a self, found: &mut impl FnMut(&'a Atom) -> Option<T>) -> Option<T> {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().find_map(|part| part.find_map(found))
            }
            Self::Atom(atom) => found(atom),
            _ => None,
        }
    }

    /// Whether this only asks for a declared kind, and one of its `siblings` already needs the field to be present.
    pub fn is_kind_needed_by(&self, siblings: &[Self]) -> bool {
        let Self::Atom(atom) = self else { return false };
        matches!(&atom.predicate, Predicate::OfKind { field, .. } if siblings.iter().any(|it| it.needs(field)))
    }

    fn needs(&self, field: &Path) -> bool {
        match self {
            Self::All(parts) => parts.iter().any(|part| part.needs(field)),
            Self::Any(parts) => parts.iter().all(|part| part.needs(field)),
            Self::Atom(atom) if !matches!(atom.predicate, Predicate::OfKind { .. }) => {
                atom.predicate.any_needed(|needed| needed == field)
            }
            _ => false,
        }
    }

    pub fn size(&self) -> usize {
        if let Self::All(parts) | Self::Any(parts) = self {
            parts.iter().map(Self::size).sum()
        } else {
            1
        }
    }
}
