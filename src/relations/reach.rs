//! Which objects are worth asking about, when the resource is left open.

use super::Graph;
use super::layer::{Layer, ObjectId};
use crate::model::collections::HashSet;
use crate::model::data::WILDCARD;

/// Sorted pairs of a subject, and an object that has a relationship to it.
pub struct Referrers(Vec<(ObjectId, ObjectId)>);

impl Referrers {
    fn new(layer: &Layer) -> Self {
        let mut pairs: Vec<_> = layer
            .all_edges()
            .map(|(owner, edge)| (edge.subject, owner))
            .collect();
        pairs.sort_unstable();
        Self(pairs)
    }

    fn of(&self, subject: ObjectId) -> impl Iterator<Item = ObjectId> {
        let from = self.0.partition_point(|pair| pair.0 < subject);
        self.0[from..]
            .iter()
            .take_while(move |pair| pair.0 == subject)
            .map(|pair| pair.1)
    }
}

impl Graph {
    pub fn has_object(&self, kind: &str, id: &str) -> bool {
        let stack = self.stack([None, None]);
        stack
            .symbol(kind)
            .and_then(|kind| stack.find(kind, id))
            .is_some()
    }

    /// The ids of every object of a type. For any other id, every relation is false.
    pub fn ids<'a>(&'a self, overlays: [Option<&'a Layer>; 2], kind: &str) -> Vec<&'a str> {
        let stack = self.stack(overlays);
        let kind = stack.symbol(kind);
        let objects = stack
            .layers()
            .flat_map(Layer::objects)
            .map(|object| stack.object(object));
        objects
            .filter(|object| Some(object.kind) == kind)
            .map(|object| object.id)
            .collect()
    }

    /// The ids of the objects of a type from which some path leads to the subject. For any other id, no relation is true.
    pub fn ids_reaching<'a>(
        &'a self,
        overlays: [Option<&'a Layer>; 2],
        kind: &str,
        subject: (&str, &str),
    ) -> Vec<&'a str> {
        let stack = self.stack(overlays);
        let base = self.referrers.get_or_init(|| Referrers::new(&self.base));
        let above: Vec<Referrers> = overlays.into_iter().flatten().map(Referrers::new).collect();
        let subject_type = stack.symbol(subject.0);
        let mut reached: Vec<ObjectId> = [subject.1, WILDCARD]
            .into_iter()
            .filter_map(|id| stack.find(subject_type?, id))
            .collect();
        let mut seen: HashSet<ObjectId> = reached.iter().copied().collect();
        let mut next = 0;
        while let Some(&object) = reached.get(next) {
            reached.extend(
                above
                    .iter()
                    .chain([base])
                    .flat_map(|layer| layer.of(object))
                    .filter(|owner| seen.insert(*owner)),
            );
            next += 1;
        }
        let kind = stack.symbol(kind);
        let objects = reached.into_iter().map(|object| stack.object(object));
        objects
            .filter(|object| Some(object.kind) == kind)
            .map(|object| object.id)
            .collect()
    }
}
