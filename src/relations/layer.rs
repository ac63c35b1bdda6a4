//! Relationships in sorted arrays. The files make the *base* layer, and a batch or a request may
//! lay an *overlay* of its own on top.
//!
//! The base is an adjacency list in one array. Each object has a header, and its edges follow it:
//!
//! ```text
//! slots   0: doc:plan, 2 edges   1: edge   2: edge   3: user:ana, 0 edges   4: folder:work, …
//! ```
//!
//! An object's number is the index of its header. So following an edge lands on the type, the count
//! and the first edges of its subject, all in one cache miss.
//!
//! An overlay may add edges to objects of the layers below. So its slots hold only the headers of
//! its new objects, and its edges lie apart, sorted by the object that they start from.
//!
//! INVARIANT: a layer numbers its new names, objects and conditions on from those of the layers
//! below, so that a number means the same in all of them.

use std::hash::BuildHasher;
use std::hint::black_box;

use hashbrown::HashTable;

use super::edge::{Condition, ConditionId, Edge, NONE, ObjectId};
use crate::model::collections::HashSet;
use crate::model::data::{Symbol, Symbols};
use crate::model::text::{Text, same_text};

/// About as many slots as stay in the processor's cache.
const CACHED_SLOTS: usize = 1 << 16;
/// The offsets of one slot in each of four cache lines, which hold four slots each.
const PREFETCHED_SLOTS: [usize; 4] = [0, 4, 8, 12];

/// What stands before an object's edges. It is stored as an [`Edge`], to be in the same array.
pub(super) struct Header {
    pub kind: Symbol,
    /// Always 0 in an overlay.
    pub edge_count: u32,
    /// An index into [`Layer::ids`].
    pub id: u32,
}

impl From<Header> for Edge {
    fn from(header: Header) -> Self {
        Self {
            relation: header.kind,
            subject_relation: header.edge_count,
            subject: header.id,
            condition: NONE,
        }
    }
}

impl From<Edge> for Header {
    #[inline]
    fn from(slot: Edge) -> Self {
        Self {
            kind: slot.relation,
            edge_count: slot.subject_relation,
            id: slot.subject,
        }
    }
}

/// Where an object's header and its id are. With both at hand, a lookup fetches them side by side.
#[derive(Clone, Copy)]
pub(super) struct ObjectEntry {
    /// An index into [`Layer::slots`].
    pub slot: u32,
    /// An index into [`Layer::ids`].
    pub id: u32,
}

/// The relationships of the files, of a batch or of a request.
#[derive(Default)]
pub struct Layer {
    /// The symbol of the first of `names`.
    pub(super) first_name: Symbol,
    /// The names of types and relations that no layer below has.
    pub(super) names: Symbols,

    /// The number of the object in the first slot.
    pub(super) first_object: ObjectId,
    /// The headers of the objects that no layer below has, and in the base layer their edges.
    pub(super) slots: Vec<Edge>,
    /// The ids of those objects.
    pub(super) ids: Vec<Text>,
    /// Those objects, by the hash of their type and id.
    pub(super) by_name: HashTable<ObjectEntry>,
    pub(super) hasher: foldhash::fast::RandomState,

    /// The number of the first of `conditions`.
    pub(super) first_condition: ConditionId,
    pub(super) conditions: Vec<Condition>,

    pub(super) overlay_edges: Vec<Edge>,
    /// The object that each of `overlay_edges` starts from, in ascending order.
    pub(super) overlay_owners: Vec<ObjectId>,
    /// The relations that occur in `overlay_edges`.
    pub(super) overlay_relations: HashSet<Symbol>,

    /// How many edges only repeat a relationship, with its subject's `#…` as part of the id.
    pub(super) second_readings: usize,
}

impl Layer {
    pub(super) fn relationship_count(&self) -> usize {
        let edges_in_slots = self.slots.len() - self.ids.len();
        edges_in_slots + self.overlay_edges.len() - self.second_readings
    }

    /// The symbol of a name that this layer has added.
    pub(super) fn symbol(&self, name: &str) -> Option<Symbol> {
        Some(self.first_name + self.names.get(name)?)
    }

    /// The number of an object that this layer has added.
    pub(super) fn find(&self, kind: Symbol, id: &str) -> Option<ObjectId> {
        let is_wanted = |entry: &ObjectEntry| {
            Header::from(self.slots[entry.slot as usize]).kind == kind
                && same_text(&self.ids[entry.id as usize], id)
        };
        let entry = self
            .by_name
            .find(self.hasher.hash_one((kind, id)), is_wanted)?;
        Some(self.first_object + entry.slot)
    }

    /// Reads what finding these two objects will read, and changes nothing. In a large graph the
    /// time goes on cache misses, and this lets those of the two overlap.
    #[inline]
    pub(super) fn prefetch_objects(&self, names: [(Symbol, &str); 2]) {
        if self.slots.len() <= CACHED_SLOTS {
            return;
        }
        let hashes = names.map(|name| self.hasher.hash_one(name));
        let entries = hashes.map(|hash| self.by_name.find(hash, |_| true));
        for entry in entries.into_iter().flatten() {
            black_box((
                self.slots[entry.slot as usize].subject,
                self.ids[entry.id as usize].is_heap_allocated(),
            ));
        }
    }

    /// Brings the first edges of an object of the base layer into the cache.
    #[inline]
    pub(super) fn prefetch_edges(&self, object: ObjectId) {
        black_box(PREFETCHED_SLOTS.map(|offset| {
            let slot = self.slots.get(object as usize + offset);
            slot.map(|edge| edge.subject)
        }));
    }

    /// The header of an object that this layer has added.
    #[inline]
    pub(super) fn header(&self, object: ObjectId) -> Header {
        self.slots[(object - self.first_object) as usize].into()
    }

    /// The type of an object that this layer has added.
    #[inline]
    pub(super) fn kind(&self, object: ObjectId) -> Symbol {
        self.header(object).kind
    }

    /// The objects that this layer has added.
    pub(super) fn objects(&self) -> impl Iterator<Item = ObjectId> {
        let end = self.first_object + self.slots.len() as ObjectId;
        let mut next = self.first_object;
        std::iter::from_fn(move || {
            if next >= end {
                return None;
            }
            let object = next;
            next += 1 + self.header(object).edge_count;
            Some(object)
        })
    }

    /// This layer's edges from an object of any layer, sorted.
    #[inline]
    pub(super) fn edges_of(&self, object: ObjectId) -> &[Edge] {
        let owners = &self.overlay_owners;
        if !owners.is_empty() {
            let start = owners.partition_point(|owner| *owner < object);
            let end = owners.partition_point(|owner| *owner <= object);
            return &self.overlay_edges[start..end];
        }
        match self.slots.get(object as usize..) {
            Some([header, rest @ ..]) => &rest[..Header::from(*header).edge_count as usize],
            // The object is one of an overlay's.
            _ => &[],
        }
    }

    /// Every edge, after the object that it starts from.
    pub(super) fn all_edges(&self) -> impl Iterator<Item = (ObjectId, &Edge)> {
        let is_base = self.overlay_owners.is_empty();
        let base_objects = is_base.then(|| self.objects()).into_iter().flatten();
        let in_slots = base_objects
            .flat_map(|object| self.edges_of(object).iter().map(move |edge| (object, edge)));
        in_slots.chain(self.overlay_owners.iter().copied().zip(&self.overlay_edges))
    }
}
