//! A condition on a resource that is left open: what remains of the rules in a plan.
//!
//! A rule's test is true, false or unknown, but a filter only selects a resource or does not. So a
//! filter is in negation normal form, and each [`Atom`] says which outcome it wants of its test. It
//! selects a resource where the test has that outcome, and not where it is the opposite or unknown.
//! With negation only in the atoms, Kleene's logic and SQL's both select the same rows.
//!
//! A *field* is a part of the resource that is left open: its id, an attribute or a tag.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::model::expr::{Expr, Function, Op, Path};
use crate::model::text::Text;
use crate::model::value::{Kind, Value};

/// A set of resources. Build `All` and `Any` with [`Filter::join`], which keeps them flat.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Filter {
    Always,
    Never,
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Atom(Arc<Atom>),
}

/// How the parts of a filter, or of SQL, are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
}

/// The resources for which one test comes out one way.
#[derive(Debug, Eq)]
pub struct Atom {
    pub predicate: Predicate,
    /// The outcome that selects a resource.
    pub holds: bool,
    /// The policy and the rule that it came from, for errors. It plays no part in equality.
    pub origin: [Text; 2],
}

/// A test of the fields of a resource.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    /// The field is present. This is never unknown.
    Exists(Path),
    Compare(Comparison),
    /// The field is a scalar and one of these. A scalar of any other kind is simply not.
    OneOf(Path, Vec<Value>),
    /// The field is a list of scalars, and none of them is one of these. It is only ever wanted
    /// true.
    NoItemOf(Path, Vec<Value>),
    /// The field is a map or is absent. Only then does the absence of its keys mean "no match".
    MapOrAbsent(Path),
    /// The field is present, and of the kind that the catalogue declares.
    OfKind {
        field: Path,
        kind: Kind,
        /// Whether a plan's `condition` must test the kind. It need not where the test that wants
        /// the kind reads the catalogue itself.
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

/// A call of a function on two simple operands, for which the JSON form has an operator.
///
/// An operand is a field, a literal of JSON's kinds, or a list of those. As an argument it may
/// stand inside one conversion, to a time, a period or a number.
///
/// INVARIANT: the planner brings each comparison into one normal form, whether it was written in
/// CEL or in the JSON form, so that the simplifier can tell by `==` that two are the same test.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Comparison {
    pub function: Function,
    pub args: [Expr; 2],
    /// It is the `==` of a pattern under `strict_types`. That changes nothing of its meaning, but
    /// the simplifier does not take it for the same test as an `==` in a condition.
    pub is_from_pattern: bool,
}

impl Connective {
    /// The connective that says where a whole is `want`, given where each of its parts is.
    ///
    /// This is De Morgan's law: `a && b` is true where both are true, and false where either is
    /// false.
    pub fn for_outcome(self, want: bool) -> Self {
        match (self, want) {
            (_, true) => self,
            (Self::And, false) => Self::Or,
            (Self::Or, false) => Self::And,
        }
    }

    /// The value of joining no parts. A part with the other value settles the whole.
    pub fn identity(self) -> bool {
        self == Self::And
    }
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

impl Comparison {
    pub fn new(function: Function, args: [Expr; 2]) -> Self {
        Self {
            function,
            args,
            is_from_pattern: false,
        }
    }

    /// Its arguments without their conversions.
    pub fn operands(&self) -> [&Expr; 2] {
        self.args.each_ref().map(|arg| match arg.as_call() {
            Some((_, [operand, ..])) => operand,
            _ => arg,
        })
    }

    /// Whether it reads its operands as times.
    pub fn is_of_times(&self) -> bool {
        let [left, _] = &self.args;
        left.is_call_of(Function::Timestamp) || left.is_call_of(Function::StrictTimestamp)
    }

    /// The function that is true of the same arguments exactly where this one is false. Times have
    /// none, since the JSON form has only `before` and `after`.
    pub fn opposite(&self) -> Option<Function> {
        match self.function {
            _ if self.is_of_times() => None,
            Function::Equal => Some(Function::NotEqual),
            Function::NotEqual => Some(Function::Equal),
            Function::Less => Some(Function::AtLeast),
            Function::AtLeast => Some(Function::Less),
            Function::Greater => Some(Function::AtMost),
            Function::AtMost => Some(Function::Greater),
            _ => None,
        }
    }

    /// As one expression. A literal goes to the right of `==` and `!=`, where it reads best.
    pub fn to_expr(&self) -> Expr {
        let [left, right] = self.args.clone();
        let is_equality = matches!(self.function, Function::Equal | Function::NotEqual);
        if is_equality && left.as_value().is_some() {
            Expr::call(self.function, [right, left])
        } else {
            Expr::call(self.function, [left, right])
        }
    }

    fn needed_kind(&self, field: &Path) -> Option<Kind> {
        let [left, right] = self.operands();
        let is_left = left.as_path() == Some(field);
        if !is_left && right.as_path() != Some(field) {
            return None;
        }
        let other = if is_left { right } else { left };
        match self.function {
            Function::Equal | Function::NotEqual => other.as_value().map(Value::kind),
            function if function.is_order() && !self.is_of_times() => Some(Kind::Number),
            Function::StartsWith | Function::EndsWith | Function::Matches => Some(Kind::Text),
            Function::SetsIntersects | Function::SetsContains => Some(Kind::List),
            Function::Listed if !is_left => Some(Kind::List),
            Function::ListContains if is_left => Some(Kind::List),
            Function::ListContains => kind_of_items(other.as_value()?),
            _ => None,
        }
    }
}

/// The kind that all items of a list have, if it has any and they agree.
fn kind_of_items(list: &Value) -> Option<Kind> {
    let Value::List(items) = list else {
        return None;
    };
    let kind = items.first()?.kind();
    items.iter().all(|item| item.kind() == kind).then_some(kind)
}

/// Whether `test` holds of some field in an argument of a comparison.
fn any_field<'a>(arg: &'a Expr, test: &mut impl FnMut(&'a Path) -> bool) -> bool {
    match &arg.op {
        Op::Attr { path, .. } => test(path),
        _ => arg.args.iter().any(|inner| any_field(inner, test)),
    }
}

impl Predicate {
    /// Whether `test` holds of some field that must be present for the predicate to be true or
    /// false.
    pub fn any_needed<'a>(&'a self, mut test: impl FnMut(&'a Path) -> bool) -> bool {
        match self {
            Self::Compare(comparison) => {
                comparison.args.iter().any(|arg| any_field(arg, &mut test))
            }
            Self::OneOf(field, _) | Self::NoItemOf(field, _) | Self::OfKind { field, .. } => {
                test(field)
            }
            Self::Exists(_) | Self::MapOrAbsent(_) | Self::Expr(_) | Self::Opaque { .. } => false,
        }
    }

    /// Whether the predicate is sure to be unknown without `field`.
    pub fn needs(&self, field: &Path) -> bool {
        self.any_needed(|needed| needed == field)
    }

    /// The kind that a field must have for the predicate to be true or false, where that is plain.
    pub fn needed_kind(&self, field: &Path) -> Option<Kind> {
        match self {
            Self::OfKind {
                field: own, kind, ..
            } if own == field => Some(*kind),
            Self::Compare(comparison) => comparison.needed_kind(field),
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
        Self::join(Connective::And, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Connective::Or, parts)
    }

    /// Joins the parts into a filter that is flat and has no constants inside it.
    ///
    /// INVARIANT: it takes no more parts once one settles it. The planner works each part out as it
    /// is taken, so this decides what a plan costs and which errors it reports.
    pub fn join(connective: Connective, parts: impl IntoIterator<Item = Self>) -> Self {
        // A single part is held apart, so that it needs no allocation.
        let mut only = None;
        let mut kept = Vec::new();
        for part in parts {
            match part.as_constant() {
                Some(value) if value == connective.identity() => {}
                Some(_) => return part,
                None if only.is_none() && kept.is_empty() => only = Some(part),
                None => {
                    if let Some(first) = only.take() {
                        Self::flatten_into(&mut kept, connective, first);
                    }
                    Self::flatten_into(&mut kept, connective, part);
                }
            }
        }
        match (only, connective) {
            (Some(only), _) => only,
            (None, _) if kept.is_empty() => connective.identity().into(),
            (None, Connective::And) => Self::All(kept),
            (None, Connective::Or) => Self::Any(kept),
        }
    }

    fn flatten_into(kept: &mut Vec<Self>, connective: Connective, part: Self) {
        match (part, connective) {
            (Self::All(inner), Connective::And) | (Self::Any(inner), Connective::Or) => {
                if kept.is_empty() {
                    *kept = inner;
                } else {
                    kept.extend(inner);
                }
            }
            (other, _) => kept.push(other),
        }
    }

    /// Its value, if it is `Always` or `Never`.
    pub fn as_constant(&self) -> Option<bool> {
        match self {
            Self::Always => Some(true),
            Self::Never => Some(false),
            Self::All(_) | Self::Any(_) | Self::Atom(_) => None,
        }
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        match self {
            Self::Atom(atom) => Some(atom),
            _ => None,
        }
    }

    /// What `found` gives for the first atom for which it gives anything.
    pub fn find_map<'a, T>(&'a self, found: &mut impl FnMut(&'a Atom) -> Option<T>) -> Option<T> {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().find_map(|part| part.find_map(found))
            }
            Self::Atom(atom) => found(atom),
            Self::Always | Self::Never => None,
        }
    }

    /// Whether `test` holds of one of its atoms.
    pub fn any_atom(&self, test: impl Fn(&Atom) -> bool + Copy) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().any(|part| part.any_atom(test)),
            Self::Atom(atom) => test(atom),
            Self::Always | Self::Never => false,
        }
    }

    /// Whether this only asks for a declared kind, and one of its `siblings` in a conjunction
    /// already needs the field to be present.
    pub fn is_kind_needed_by(&self, siblings: &[Self]) -> bool {
        match self.as_atom().map(|atom| &atom.predicate) {
            Some(Predicate::OfKind { field, .. }) => {
                siblings.iter().any(|sibling| sibling.needs(field))
            }
            _ => false,
        }
    }

    /// Whether it selects only resources that have `field`, leaving aside tests of declared kinds.
    fn needs(&self, field: &Path) -> bool {
        match self {
            Self::All(parts) => parts.iter().any(|part| part.needs(field)),
            Self::Any(parts) => parts.iter().all(|part| part.needs(field)),
            Self::Atom(atom) => {
                !matches!(atom.predicate, Predicate::OfKind { .. }) && atom.predicate.needs(field)
            }
            Self::Always | Self::Never => false,
        }
    }

    /// How many tests it has. A constant counts as one.
    pub fn size(&self) -> usize {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().map(Self::size).sum(),
            Self::Always | Self::Never | Self::Atom(_) => 1,
        }
    }
}
