//! The common question, answered without a search for a fixed point: a few unconditional relationships, any of which suffices.
//!
//! It goes the walk's way in the walk's order, and hands over to the walk at the first thing that it does not cover.

use super::Graph;
use super::layer::{NONE, ObjectId, of_relation, usersets_and_plain};
use super::schema::{Term, goal_of};
use crate::model::data::Symbol;

/// Fewer than the walk's limit on depth, so that no path here can pass it.
const MAX_VISITS: usize = 32;
const MAX_STEPS: usize = 512;

impl Graph {
    /// Whether one of `subjects` has the relation, and in how many steps; or `None` if that takes the walk.
    pub(super) fn fast_path(
        &self,
        object: ObjectId,
        relation: Symbol,
        subjects: [Option<ObjectId>; 2],
    ) -> Option<(bool, usize)> {
        let (mut visits, mut count, mut next, mut steps) =
            ([(object, relation); MAX_VISITS], 1, 0, 0);
        let mut fetched = 0;
        while next < count {
            if next == fetched {
                visits[next..count]
                    .iter()
                    .for_each(|(object, _)| self.base.read_edges_ahead(*object));
                fetched = count;
            }
            let (object, relation) = visits[next];
            next += 1;
            let Some(goal) = goal_of(self.schema.as_ref(), || self.base.kind(object), relation)
            else {
                continue;
            };
            let edges = self.base.edges_of(object);
            let without_model = [Term::Direct(goal)];
            for term in self
                .schema
                .as_ref()
                .map_or(&without_model[..], |schema| schema.terms(goal))
            {
                let (onward, relation) = match *term {
                    Term::Direct(relation) => {
                        let (usersets, plain) = usersets_and_plain(edges, relation);
                        for subject in subjects.into_iter().flatten() {
                            if let Ok(place) =
                                plain.binary_search_by_key(&subject, |edge| edge.subject)
                            {
                                return (plain[place].condition == NONE).then_some((true, steps));
                            }
                        }
                        (usersets, None)
                    }
                    Term::From { through, relation } => {
                        (of_relation(edges, through), Some(relation))
                    }
                    _ => return None,
                };
                steps += 1 + onward.len();
                if steps > MAX_STEPS {
                    return None;
                }
                for edge in onward {
                    if edge.condition != NONE {
                        return None;
                    }
                    let visit = (edge.subject, relation.unwrap_or(edge.subject_relation));
                    if !visits[..count].contains(&visit) {
                        *visits.get_mut(count)? = visit;
                        count += 1;
                    }
                }
            }
        }
        Some((false, steps))
    }
}
