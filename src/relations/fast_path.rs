//! The common question, answered without a search for a fixed point: a few unconditional relationships, any of which suffices.
//!
//! It goes the walk's way in the walk's order, and hands over to the walk at the first thing that it does not cover.

use std::hint::black_box;

use super::Graph;
use super::layer::{NONE, ObjectId, of_relation, usersets_and_plain};
use super::schema::{Goal, Term, goal_of};

/// Fewer than the walk's limit on depth, so that no path here can pass it.
const MAX_VISITS: usize = 32;
const MAX_STEPS: usize = 512;

impl Graph {
    /// Whether one of `subjects` meets the goal, and in how many steps; or `None` if that takes the walk.
    pub(super) fn fast_path(
        &self,
        object: ObjectId,
        goal: Goal,
        subjects: [Option<ObjectId>; 2],
    ) -> Option<(bool, usize)> {
        let (mut visits, mut count, mut next, mut steps) = ([(object, goal); MAX_VISITS], 1, 0, 0);
        let mut fetched = 0;
        while next < count {
            if next == fetched {
                // In a large graph the time goes on cache misses. Reading a whole level at once overlaps them.
                for (object, _) in &visits[next..count] {
                    let edges = self.base.edges_of(*object);
                    black_box(
                        [0, 4, 8, edges.len().wrapping_sub(1)].map(|place| edges.get(place).map(|edge| edge.subject)),
                    );
                }
                fetched = count;
            }
            let (edges, goal) = (self.base.edges_of(visits[next].0), visits[next].1);
            let without_model = [Term::Direct(goal)];
            for term in self.schema.as_ref().map_or(&without_model[..], |schema| schema.terms(goal)) {
                let (onward, relation) = match *term {
                    Term::Direct(relation) => {
                        let (usersets, plain) = usersets_and_plain(edges, relation);
                        for subject in subjects.into_iter().flatten() {
                            if let Ok(place) = plain.binary_search_by_key(&subject, |edge| edge.subject) {
                                return (plain[place].condition == NONE).then_some((true, steps));
                            }
                        }
                        (usersets, None)
                    }
                    Term::From { through, relation } => (of_relation(edges, through), Some(relation)),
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
                    let relation = relation.unwrap_or(edge.subject_relation);
                    let goal = goal_of(self.schema.as_ref(), || self.base.kind(edge.subject), relation);
                    if let Some(visit) =
                        goal.map(|goal| (edge.subject, goal)).filter(|it| !visits[..count].contains(it))
                    {
                        *visits.get_mut(count)? = visit;
                        count += 1;
                    }
                }
            }
            next += 1;
        }
        Some((false, steps))
    }
}
