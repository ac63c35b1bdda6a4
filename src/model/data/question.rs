//! What a remote relationship checker is asked, and what it answers.

use crate::model::policy::Entity;
use crate::model::text::Text;
use crate::model::value::{Map, ValueRef};

/// Asks whether `subject` has `relation` to `resource`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RelationQuestion {
    pub resource: Entity,
    pub relation: Text,
    pub subject: Entity,
    /// Values for the conditions in the checker's model.
    pub context: Map,
}

impl RelationQuestion {
    /// About how many bytes it takes.
    pub fn footprint(&self) -> usize {
        let names = [
            &self.resource.kind,
            &self.resource.id,
            &self.relation,
            &self.subject.kind,
            &self.subject.id,
        ];
        let on_heap = names
            .iter()
            .filter(|name| name.is_heap_allocated())
            .map(|name| name.len());
        let context = if self.context.is_empty() {
            0
        } else {
            ValueRef::Map(&self.context).footprint()
        };
        size_of::<Self>() + on_heap.sum::<usize>() + context
    }
}

/// What came of a [`RelationQuestion`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RelationAnswer {
    /// The checker said whether it holds.
    Known(bool),
    /// The checker's schema has the resource's type, and no such relation on it.
    NoSuchRelation,
    /// There is no answer, for this reason.
    Failed(String),
    /// Nobody has asked, so it is unknown.
    NotAsked,
}
