//! Relationships in sorted arrays. The files make the base layer, and a request may lay its own on top.
//!
//! A layer numbers its new names and objects on from those of the layers below, so numbers mean the same in all.

use std::hash::BuildHasher;
use std::hint::black_box;

use hashbrown::HashTable;

use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{Relationship, Symbol, Symbols};
use crate::model::text::{Text, same_text};
use crate::model::value::Map;

pub type ObjectId = u32;
/// No subject relation, or no condition.
pub const NONE: u32 = u32::MAX;
/// About as many as stay in the processor's cache.
const CACHED_EDGES: usize = 1 << 16;

/// In sort order, a relation's usersets come first and its plain subjects after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Edge {
    pub relation: Symbol,
    pub subject_relation: Symbol,
    pub subject: ObjectId,
    pub condition: u32,
}

/// When an edge holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Condition {
    /// A place among the graph's tests.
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

/// The same, as its usersets and its plain subjects.
#[inline]
pub fn usersets_and_plain(edges: &[Edge], relation: Symbol) -> (&[Edge], &[Edge]) {
    let edges = of_relation(edges, relation);
    edges.split_at(edges.partition_point(|edge| edge.subject_relation != NONE))
}

#[derive(Clone, Copy)]
pub struct Object<'a> {
    pub id: &'a str,
    pub kind: Symbol,
}

/// What stands before an object's edges, in the shape of one. A step of a walk then costs one cache miss and not two.
struct Head {
    kind: Symbol,
    edge_count: u32,
    /// A place in `ids`.
    id: u32,
}

impl From<Head> for Edge {
    fn from(
        Head {
            kind,
            edge_count,
            id,
        }: Head,
    ) -> Self {
        Self {
            relation: kind,
            subject_relation: edge_count,
            subject: id,
            condition: NONE,
        }
    }
}

impl From<Edge> for Head {
    #[inline]
    fn from(
        Edge {
            relation,
            subject_relation,
            subject,
            ..
        }: Edge,
    ) -> Self {
        Self {
            kind: relation,
            edge_count: subject_relation,
            id: subject,
        }
    }
}

#[derive(Default)]
pub struct Layer {
    first_name: Symbol,
    names: Symbols,
    first_object: ObjectId,
    /// Each object's head, whose place is the object's number. In the base layer its edges follow it.
    objects: Vec<Edge>,
    ids: Vec<Text>,
    /// Places in `objects` and in `ids`.
    by_name: HashTable<[u32; 2]>,
    hasher: foldhash::fast::RandomState,
    first_condition: u32,
    conditions: Vec<Condition>,
    /// An overlay's edges, and whose each one is, since that may be an object of a layer below.
    edges: Vec<Edge>,
    owners: Vec<ObjectId>,
    /// In an overlay, the relations of its edges.
    relations: HashSet<Symbol>,
    /// How many edges are the second reading of a relationship.
    twins: usize,
}

impl Layer {
    pub fn relationship_count(&self) -> usize {
        self.objects.len() - self.ids.len() + self.edges.len() - self.twins
    }

    fn symbol(&self, name: &str) -> Option<Symbol> {
        Some(self.first_name + self.names.get(name)?)
    }

    fn find(&self, kind: Symbol, id: &str) -> Option<ObjectId> {
        let is_it = |&[place, name]: &[u32; 2]| {
            Head::from(self.objects[place as usize]).kind == kind
                && same_text(&self.ids[name as usize], id)
        };
        Some(self.first_object + self.by_name.find(self.hasher.hash_one((kind, id)), is_it)?[0])
    }

    /// In a large graph the time goes on cache misses. Reading ahead what finding both will read overlaps them.
    #[inline]
    pub fn read_ahead(&self, names: [(Symbol, &str); 2]) {
        if self.objects.len() > CACHED_EDGES {
            let hashes = names.map(|name| self.hasher.hash_one(name));
            for &[place, name] in hashes
                .map(|hash| self.by_name.find(hash, |_| true))
                .into_iter()
                .flatten()
            {
                black_box((
                    self.objects[place as usize].subject,
                    self.ids[name as usize].is_heap_allocated(),
                ));
            }
        }
    }

    /// The same for an object's first edges.
    #[inline]
    pub fn read_edges_ahead(&self, object: ObjectId) {
        black_box([0, 4, 8, 12].map(|place| {
            self.objects
                .get(object as usize + place)
                .map(|edge| edge.subject)
        }));
    }

    #[inline]
    fn head(&self, object: ObjectId) -> Head {
        self.objects[(object - self.first_object) as usize].into()
    }

    #[inline]
    pub fn kind(&self, object: ObjectId) -> Symbol {
        self.head(object).kind
    }

    /// Those that no layer below has.
    pub fn objects(&self) -> impl Iterator<Item = ObjectId> {
        let end = self.first_object + self.objects.len() as ObjectId;
        let within = move |object| Some(object).filter(|object| *object < end);
        std::iter::successors(within(self.first_object), move |object| {
            within(object + 1 + self.head(*object).edge_count)
        })
    }

    #[inline]
    pub fn edges_of(&self, object: ObjectId) -> &[Edge] {
        if !self.owners.is_empty() {
            return &self.edges[self.owners.partition_point(|owner| *owner < object)
                ..self.owners.partition_point(|owner| *owner <= object)];
        }
        match self.objects.get(object as usize..) {
            Some([head, rest @ ..]) => &rest[..Head::from(*head).edge_count as usize],
            _ => &[],
        }
    }

    /// Every edge, with the object that it starts from.
    pub fn all_edges(&self) -> impl Iterator<Item = (ObjectId, &Edge)> {
        let base = self.objects().take_while(|_| self.owners.is_empty());
        let base =
            base.flat_map(|object| self.edges_of(object).iter().map(move |edge| (object, edge)));
        base.chain(self.owners.iter().copied().zip(&self.edges))
    }
}

/// The layers that one question sees, base first.
#[derive(Clone, Copy)]
pub struct Stack<'a> {
    pub base: &'a Layer,
    pub overlays: [Option<&'a Layer>; 2],
}

impl<'a> Stack<'a> {
    #[inline]
    pub fn layers(&self) -> impl DoubleEndedIterator<Item = &'a Layer> + use<'a> {
        [Some(self.base), self.overlays[0], self.overlays[1]]
            .into_iter()
            .flatten()
    }

    /// The layer that `owns` a number, which is the base unless it is one above.
    #[inline]
    fn owner(&self, owns: impl Fn(&Layer) -> bool) -> &'a Layer {
        self.overlays
            .into_iter()
            .flatten()
            .rfind(|layer| owns(layer))
            .unwrap_or(self.base)
    }

    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.layers().find_map(|layer| layer.symbol(name))
    }

    pub fn has_relation_above_base(&self, name: &str) -> bool {
        self.symbol(name)
            .is_some_and(|symbol| self.layers().any(|layer| layer.relations.contains(&symbol)))
    }

    pub fn find(&self, kind: Symbol, id: &str) -> Option<ObjectId> {
        self.layers().find_map(|layer| layer.find(kind, id))
    }

    pub fn name(&self, symbol: Symbol) -> &'a str {
        let layer = self.owner(|layer| layer.first_name <= symbol);
        layer.names.name(symbol - layer.first_name)
    }

    #[inline]
    pub fn kind(&self, object: ObjectId) -> Symbol {
        self.owner(|layer| layer.first_object <= object)
            .kind(object)
    }

    pub fn object(&self, object: ObjectId) -> Object<'a> {
        let layer = self.owner(|layer| layer.first_object <= object);
        let Head { kind, id, .. } = layer.head(object);
        Object {
            id: &layer.ids[id as usize],
            kind,
        }
    }

    pub fn condition(&self, number: u32) -> &'a Condition {
        let layer = self.owner(|layer| layer.first_condition <= number);
        &layer.conditions[(number - layer.first_condition) as usize]
    }

    pub fn relationship(&self, owner: ObjectId, edge: &Edge) -> Relationship<'a> {
        let (resource, subject) = (self.object(owner), self.object(edge.subject));
        Relationship {
            resource_type: self.name(resource.kind),
            resource_id: resource.id,
            relation: self.name(edge.relation),
            subject_type: self.name(subject.kind),
            subject_id: subject.id,
            subject_relation: if edge.subject_relation == NONE {
                ""
            } else {
                self.name(edge.subject_relation)
            },
        }
    }
}

pub struct LayerBuilder<'a> {
    below: Option<Stack<'a>>,
    layer: Layer,
    edges: Vec<(ObjectId, Edge)>,
    twins: HashSet<(ObjectId, Edge)>,
    /// Equal conditions share a number, so that a walk evaluates them once.
    conditions: HashMap<Condition, u32>,
}

impl<'a> LayerBuilder<'a> {
    pub fn base(names: Symbols, relationships: usize) -> Self {
        Self {
            below: None,
            layer: Layer {
                names,
                ..Layer::default()
            },
            edges: Vec::with_capacity(relationships),
            conditions: HashMap::default(),
            twins: HashSet::default(),
        }
    }

    pub fn over(below: Stack<'a>) -> Self {
        let top = below.owner(|_| true);
        let first_name = top.first_name + top.names.len() as Symbol;
        let first_condition = top.first_condition + top.conditions.len() as u32;
        let first_object = top.first_object + top.objects.len() as ObjectId;
        let layer = Layer {
            first_name,
            first_condition,
            first_object,
            ..Layer::default()
        };
        Self {
            below: Some(below),
            layer,
            edges: Vec::new(),
            twins: HashSet::default(),
            conditions: HashMap::default(),
        }
    }

    pub fn condition(&mut self, condition: Condition) -> u32 {
        let next = self.layer.first_condition + self.conditions.len() as u32;
        *self.conditions.entry(condition).or_insert(next)
    }

    fn symbol(&mut self, name: &str) -> Symbol {
        self.below
            .and_then(|below| below.symbol(name))
            .unwrap_or_else(|| self.layer.first_name + self.layer.names.intern(name))
    }

    fn object(&mut self, kind: &str, id: &str) -> ObjectId {
        let kind = self.symbol(kind);
        self.below
            .and_then(|below| below.find(kind, id))
            .or_else(|| self.layer.find(kind, id))
            .unwrap_or_else(|| {
                let Layer {
                    objects,
                    ids,
                    by_name,
                    hasher,
                    first_object,
                    ..
                } = &mut self.layer;
                let index = objects.len() as u32;
                objects.push(
                    Head {
                        kind,
                        edge_count: 0,
                        id: index,
                    }
                    .into(),
                );
                ids.push(id.into());
                let hash = |&[place, name]: &[u32; 2]| {
                    hasher.hash_one((
                        Head::from(objects[place as usize]).kind,
                        ids[name as usize].as_str(),
                    ))
                };
                by_name.insert_unique(hash(&[index; 2]), [index; 2], hash);
                *first_object + index
            })
    }

    pub fn add(&mut self, relationship: &Relationship<'_>, condition: Option<u32>) {
        let owner = self.object(relationship.resource_type, relationship.resource_id);
        let edge = Edge {
            relation: self.symbol(relationship.relation),
            subject_relation: if relationship.subject_relation.is_empty() {
                NONE
            } else {
                self.symbol(relationship.subject_relation)
            },
            subject: self.object(relationship.subject_type, relationship.subject_id),
            condition: condition.unwrap_or(NONE),
        };
        self.edges.push((owner, edge));
    }

    /// Adds the relationship once more, with its subject's `#…` as part of the id. The two count as one.
    pub fn add_as_written(&mut self, relationship: &Relationship<'_>, condition: Option<u32>) {
        let id = format!(
            "{}#{}",
            relationship.subject_id, relationship.subject_relation
        );
        self.add(
            &Relationship {
                subject_id: &id,
                subject_relation: "",
                ..*relationship
            },
            condition,
        );
        self.twins.extend(self.edges.last());
    }

    pub fn finish(self) -> Layer {
        let Self {
            below,
            mut layer,
            mut edges,
            twins,
            conditions,
        } = self;
        let mut conditions = Vec::from_iter(conditions);
        conditions.sort_unstable_by_key(|(_, number)| *number);
        layer.conditions = conditions
            .into_iter()
            .map(|(condition, _)| condition)
            .collect();
        layer.twins = twins.len();
        edges.sort_unstable();
        edges.dedup();
        if below.is_none() {
            layer.put_edges_after_heads(&edges);
        } else {
            layer.relations = edges.iter().map(|(_, edge)| edge.relation).collect();
            (layer.owners, layer.edges) = edges.into_iter().unzip();
        }
        layer
    }
}

impl Layer {
    /// That numbers the objects anew, in the same order. `edges` are sorted.
    fn put_edges_after_heads(&mut self, edges: &[(ObjectId, Edge)]) {
        let mut numbers = vec![1; self.objects.len()];
        edges
            .iter()
            .for_each(|(owner, _)| numbers[*owner as usize] += 1);
        let (mut objects, mut rest, mut next) = (
            Vec::with_capacity(numbers.len() + edges.len()),
            edges.iter(),
            0,
        );
        for (head, number) in self.objects.iter_mut().zip(&mut numbers) {
            *head = Head {
                edge_count: *number - 1,
                ..(*head).into()
            }
            .into();
            (*number, next) = (next, next + *number);
        }
        for head in &self.objects {
            objects.push(*head);
            let own = rest.by_ref().take(Head::from(*head).edge_count as usize);
            objects.extend(own.map(|(_, edge)| Edge {
                subject: numbers[edge.subject as usize],
                ..*edge
            }));
        }
        self.by_name
            .iter_mut()
            .for_each(|[place, _]| *place = numbers[*place as usize]);
        self.objects = objects;
        self.ids.shrink_to_fit();
    }
}
