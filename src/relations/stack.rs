//! The layers that one question sees, read as one graph.

use super::edge::{Condition, ConditionId, Edge, NONE, ObjectId};
use super::layer::Layer;
use crate::model::data::{Relationship, Symbol};

/// The relationships that were sent: a batch's, and then the request's own.
pub type Overlays<'a> = [Option<&'a Layer>; 2];

/// Only the relationships of the files.
pub const NO_OVERLAYS: Overlays<'static> = [None, None];

/// What an object's number stands for.
#[derive(Clone, Copy)]
pub struct Object<'a> {
    pub kind: Symbol,
    pub id: &'a str,
}

/// The base layer and those above it.
///
/// INVARIANT: each overlay was built over exactly the layers that are below it here, since its
/// numbers go on from theirs.
#[derive(Clone, Copy)]
pub struct Stack<'a> {
    pub base: &'a Layer,
    pub overlays: Overlays<'a>,
}

impl<'a> Stack<'a> {
    /// From the base up.
    #[inline]
    pub fn layers(&self) -> impl DoubleEndedIterator<Item = &'a Layer> + use<'a> {
        [Some(self.base), self.overlays[0], self.overlays[1]]
            .into_iter()
            .flatten()
    }

    pub fn top(&self) -> &'a Layer {
        self.highest(|_| true)
    }

    /// The highest overlay that passes the test, or else the base. A number belongs to the highest
    /// layer whose own numbers start at or below it.
    #[inline]
    fn highest(&self, test: impl Fn(&Layer) -> bool) -> &'a Layer {
        self.overlays
            .into_iter()
            .flatten()
            .rfind(|layer| test(layer))
            .unwrap_or(self.base)
    }

    /// The symbol of a type's or a relation's name.
    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.layers().find_map(|layer| layer.symbol(name))
    }

    /// Whether a relationship of some overlay has this relation.
    pub fn has_relation_in_overlay(&self, name: &str) -> bool {
        let Some(symbol) = self.symbol(name) else {
            return false;
        };
        self.layers()
            .any(|layer| layer.overlay_relations.contains(&symbol))
    }

    /// The number of an object, if some relationship names it.
    pub fn find(&self, kind: Symbol, id: &str) -> Option<ObjectId> {
        self.layers().find_map(|layer| layer.find(kind, id))
    }

    pub fn name(&self, symbol: Symbol) -> &'a str {
        let layer = self.highest(|layer| layer.first_name <= symbol);
        layer.names.name(symbol - layer.first_name)
    }

    /// An object's type.
    #[inline]
    pub fn kind(&self, object: ObjectId) -> Symbol {
        self.highest(|layer| layer.first_object <= object)
            .kind(object)
    }

    pub fn object(&self, object: ObjectId) -> Object<'a> {
        let layer = self.highest(|layer| layer.first_object <= object);
        let header = layer.header(object);
        Object {
            kind: header.kind,
            id: &layer.ids[header.id as usize],
        }
    }

    pub fn condition(&self, number: ConditionId) -> &'a Condition {
        let layer = self.highest(|layer| layer.first_condition <= number);
        &layer.conditions[(number - layer.first_condition) as usize]
    }

    /// An edge of `owner` with its names, for a trace.
    pub fn relationship(&self, owner: ObjectId, edge: &Edge) -> Relationship<'a> {
        let resource = self.object(owner);
        let subject = self.object(edge.subject);
        Relationship {
            resource_type: self.name(resource.kind),
            resource_id: resource.id,
            relation: self.name(edge.relation),
            subject_type: self.name(subject.kind),
            subject_id: subject.id,
            subject_relation: match edge.subject_relation {
                NONE => "",
                relation => self.name(relation),
            },
        }
    }
}
