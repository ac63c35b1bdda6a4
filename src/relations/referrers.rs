//! The edges of a layer in reverse: from a subject to the objects that have a relationship to it.

use super::edge::ObjectId;
use super::layer::Layer;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ReverseEdge {
    subject: ObjectId,
    owner: ObjectId,
}

/// Sorted by subject. Relations and conditions are left out.
pub struct Referrers(Vec<ReverseEdge>);

impl Referrers {
    pub fn new(layer: &Layer) -> Self {
        let mut edges: Vec<_> = layer
            .all_edges()
            .map(|(owner, edge)| ReverseEdge {
                subject: edge.subject,
                owner,
            })
            .collect();
        edges.sort_unstable();
        Self(edges)
    }

    /// The objects that have an edge to `subject`, once for each such edge.
    pub fn of(&self, subject: ObjectId) -> impl Iterator<Item = ObjectId> {
        let start = self.0.partition_point(|edge| edge.subject < subject);
        self.0[start..]
            .iter()
            .take_while(move |edge| edge.subject == subject)
            .map(|edge| edge.owner)
    }
}
