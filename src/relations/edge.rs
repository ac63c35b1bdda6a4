//! A relationship as four numbers, and searching the sorted edges of one object.

use crate::model::data::Symbol;
use crate::model::value::Map;

/// The number of an object, which is a type and an id. Subjects are objects too.
pub type ObjectId = u32;
/// The number of a [`Condition`]. Equal conditions of one layer have the same number.
pub type ConditionId = u32;

/// The subject relation of an edge that has none, or the condition of one that always holds.
pub const NONE: u32 = u32::MAX;

/// A relationship, without the object that it starts from.
///
/// INVARIANT: edges sort by these fields in this order, and [`NONE`] is the greatest number. So
/// those of one relation lie together: its usersets first, and then its plain subjects by number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Edge {
    pub relation: Symbol,
    /// For the userset `group:eng#member`, this is `member`.
    pub subject_relation: Symbol,
    pub subject: ObjectId,
    pub condition: ConditionId,
}

/// When an edge holds. The graph only stores it, and the engine evaluates it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Condition {
    /// An index into `Graph::conditions`.
    pub test: u32,
    /// Set for a condition of the model: the relationship's own values for its parameters.
    pub parameters: Option<Map>,
}

/// The edges of one relation, out of those of one object.
#[inline]
pub fn of_relation(edges: &[Edge], relation: Symbol) -> &[Edge] {
    let rest = &edges[edges.partition_point(|edge| edge.relation < relation)..];
    &rest[..rest.partition_point(|edge| edge.relation == relation)]
}

/// The edges of one relation, split into those to usersets and those to plain subjects.
#[inline]
pub fn usersets_and_plain(edges: &[Edge], relation: Symbol) -> (&[Edge], &[Edge]) {
    let edges = of_relation(edges, relation);
    edges.split_at(edges.partition_point(|edge| edge.subject_relation != NONE))
}
