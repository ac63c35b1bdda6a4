//! Building a [`Layer`]: numbering its names, objects and conditions, and then sorting its edges.

use std::hash::BuildHasher;

use super::edge::{Condition, ConditionId, Edge, NONE, ObjectId};
use super::layer::{Header, Layer, ObjectEntry};
use super::stack::Stack;
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{Relationship, Symbol, Symbols};

/// An edge, after the object that it starts from.
type OwnedEdge = (ObjectId, Edge);

/// A layer under construction. It takes any relationship: `insert` is what applies the model.
#[derive(Default)]
pub struct LayerBuilder<'a> {
    /// `None` for the base layer.
    below: Option<Stack<'a>>,
    /// Until [`Self::finish`], its slots hold only headers.
    layer: Layer,
    edges: Vec<OwnedEdge>,
    second_readings: HashSet<OwnedEdge>,
    /// Equal conditions share a number, so that a walk evaluates them once.
    conditions: HashMap<Condition, ConditionId>,
}

impl<'a> LayerBuilder<'a> {
    /// Starts the base layer. `names` are the model's, which keep their symbols.
    pub fn base(names: Symbols, relationship_count: usize) -> Self {
        Self {
            layer: Layer {
                names,
                ..Layer::default()
            },
            edges: Vec::with_capacity(relationship_count),
            ..Self::default()
        }
    }

    /// Starts an overlay.
    pub fn over(below: Stack<'a>) -> Self {
        let top = below.top();
        let layer = Layer {
            first_name: top.first_name + top.names.len() as Symbol,
            first_condition: top.first_condition + top.conditions.len() as ConditionId,
            first_object: top.first_object + top.slots.len() as ObjectId,
            ..Layer::default()
        };
        Self {
            below: Some(below),
            layer,
            edges: Vec::new(),
            second_readings: HashSet::default(),
            conditions: HashMap::default(),
        }
    }

    pub fn intern_condition(&mut self, condition: Condition) -> ConditionId {
        let next = self.layer.first_condition + self.conditions.len() as ConditionId;
        *self.conditions.entry(condition).or_insert(next)
    }

    fn intern_name(&mut self, name: &str) -> Symbol {
        match self.below.and_then(|below| below.symbol(name)) {
            Some(symbol) => symbol,
            None => self.layer.first_name + self.layer.names.intern(name),
        }
    }

    fn intern_object(&mut self, kind: &str, id: &str) -> ObjectId {
        let kind = self.intern_name(kind);
        let below = self.below.and_then(|below| below.find(kind, id));
        match below.or_else(|| self.layer.find(kind, id)) {
            Some(object) => object,
            None => self.add_object(kind, id),
        }
    }

    fn add_object(&mut self, kind: Symbol, id: &str) -> ObjectId {
        let layer = &mut self.layer;
        let index = layer.slots.len() as u32;
        let header = Header {
            kind,
            edge_count: 0,
            id: index,
        };
        layer.slots.push(header.into());
        layer.ids.push(id.into());

        let hash = |entry: &ObjectEntry| {
            let kind = Header::from(layer.slots[entry.slot as usize]).kind;
            layer
                .hasher
                .hash_one((kind, layer.ids[entry.id as usize].as_str()))
        };
        let entry = ObjectEntry {
            slot: index,
            id: index,
        };
        layer.by_name.insert_unique(hash(&entry), entry, hash);
        layer.first_object + index
    }

    pub fn add(&mut self, relationship: &Relationship<'_>, condition: Option<ConditionId>) {
        let owner = self.intern_object(relationship.resource_type, relationship.resource_id);
        let edge = Edge {
            relation: self.intern_name(relationship.relation),
            subject_relation: match relationship.subject_relation {
                "" => NONE,
                name => self.intern_name(name),
            },
            subject: self.intern_object(relationship.subject_type, relationship.subject_id),
            condition: condition.unwrap_or(NONE),
        };
        self.edges.push((owner, edge));
    }

    /// Adds another reading of a relationship that has been added already. The two count as one.
    pub fn add_second_reading(
        &mut self,
        reading: &Relationship<'_>,
        condition: Option<ConditionId>,
    ) {
        self.add(reading, condition);
        self.second_readings.extend(self.edges.last());
    }

    pub fn finish(self) -> Layer {
        let Self {
            below,
            mut layer,
            mut edges,
            second_readings,
            conditions,
        } = self;
        let mut conditions = Vec::from_iter(conditions);
        conditions.sort_unstable_by_key(|(_, number)| *number);
        layer.conditions = conditions
            .into_iter()
            .map(|(condition, _)| condition)
            .collect();
        layer.second_readings = second_readings.len();

        edges.sort_unstable();
        edges.dedup();
        if below.is_none() {
            put_edges_after_headers(&mut layer, &edges);
        } else {
            layer.overlay_relations = edges.iter().map(|(_, edge)| edge.relation).collect();
            (layer.overlay_owners, layer.overlay_edges) = edges.into_iter().unzip();
        }
        layer
    }
}

/// Lays out the base layer, given its sorted edges.
///
/// INVARIANT: this moves the headers, and so numbers the objects anew. They keep their order, so
/// the edges stay sorted.
fn put_edges_after_headers(layer: &mut Layer, edges: &[OwnedEdge]) {
    // By an object's old number: first its count of edges, and then its new number.
    let mut numbers = vec![0; layer.slots.len()];
    for (owner, _) in edges {
        numbers[*owner as usize] += 1;
    }
    let mut next = 0;
    for (slot, number) in layer.slots.iter_mut().zip(&mut numbers) {
        let edge_count = std::mem::replace(number, next);
        *slot = Header {
            edge_count,
            ..Header::from(*slot)
        }
        .into();
        next += 1 + edge_count;
    }

    let mut slots = Vec::with_capacity(numbers.len() + edges.len());
    let mut rest = edges.iter();
    for &header in &layer.slots {
        slots.push(header);
        let own = rest.by_ref().take(Header::from(header).edge_count as usize);
        slots.extend(own.map(|(_, edge)| Edge {
            subject: numbers[edge.subject as usize],
            ..*edge
        }));
    }
    for entry in layer.by_name.iter_mut() {
        entry.slot = numbers[entry.slot as usize];
    }
    layer.slots = slots;
    layer.ids.shrink_to_fit();
}
