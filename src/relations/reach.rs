//! Which objects are worth asking about, when the resource is left open.
//!
//! These lists may hold too many, since they ignore relations, conditions and the model. Each
//! object on them is then checked by a walk.

use super::edge::ObjectId;
use super::graph::Graph;
use super::layer::Layer;
use super::referrers::Referrers;
use super::stack::{NO_OVERLAYS, Overlays, Stack};
use crate::model::collections::HashSet;
use crate::model::data::WILDCARD;

impl Graph {
    /// Whether some relationship of the files names the object, on either side.
    pub fn has_object(&self, kind: &str, id: &str) -> bool {
        let stack = self.stack(NO_OVERLAYS);
        stack
            .symbol(kind)
            .is_some_and(|kind| stack.find(kind, id).is_some())
    }

    /// The ids of every object of a type. For any other id, every relation is false.
    pub fn ids<'a>(&'a self, overlays: Overlays<'a>, kind: &str) -> Vec<&'a str> {
        let stack = self.stack(overlays);
        ids_of_type(stack, kind, stack.layers().flat_map(Layer::objects))
    }

    /// The ids of the objects of a type from which some path leads to `subject`, which is a type
    /// and an id. For any other id, no relation is true.
    pub fn ids_reaching<'a>(
        &'a self,
        overlays: Overlays<'a>,
        kind: &str,
        subject: (&str, &str),
    ) -> Vec<&'a str> {
        let stack = self.stack(overlays);
        let base = self.referrers.get_or_init(|| Referrers::new(&self.base));
        let above: Vec<Referrers> = overlays.into_iter().flatten().map(Referrers::new).collect();

        // A breadth-first search against the edges, from the subject and its type's wildcard.
        let (subject_type, subject_id) = subject;
        let subject_type = stack.symbol(subject_type);
        let mut reached: Vec<ObjectId> = [subject_id, WILDCARD]
            .into_iter()
            .filter_map(|id| stack.find(subject_type?, id))
            .collect();
        let mut seen: HashSet<ObjectId> = reached.iter().copied().collect();
        let mut next = 0;
        while let Some(&object) = reached.get(next) {
            for referrers in above.iter().chain([base]) {
                for owner in referrers.of(object) {
                    if seen.insert(owner) {
                        reached.push(owner);
                    }
                }
            }
            next += 1;
        }
        ids_of_type(stack, kind, reached.into_iter())
    }
}

fn ids_of_type<'a>(
    stack: Stack<'a>,
    kind: &str,
    objects: impl Iterator<Item = ObjectId>,
) -> Vec<&'a str> {
    let kind = stack.symbol(kind);
    objects
        .map(|object| stack.object(object))
        .filter(|object| Some(object.kind) == kind)
        .map(|object| object.id)
        .collect()
}
