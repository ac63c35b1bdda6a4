//! The common question, answered by a plain **breadth-first search** in an array on the stack.
//!
//! Where every term is an `or` and no relationship has a condition, a relation holds if any path
//! leads to the subject, and no fixed point is needed.
//!
//! INVARIANT: this gives the walk's answer, or none. It goes the walk's way in the walk's order,
//! and hands over at the first thing that it does not cover: an `and`, a `but not`, a relation that
//! was not inlined, a condition, or too many visits or steps.

use super::edge::{NONE, ObjectId, of_relation, usersets_and_plain};
use super::graph::Graph;
use super::schema::{Term, goal_of};
use super::walk::Subjects;
use crate::model::data::Symbol;

/// Fewer than the walk's limit on depth, so that no path here can pass it.
const MAX_VISITS: usize = 32;
const MAX_STEPS: usize = 512;

/// What the fast path has found.
pub struct FastAnswer {
    pub holds: bool,
    /// How many steps it took.
    pub work: usize,
}

/// A question on the way: whether the subject has this relation to this object.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Visit {
    object: ObjectId,
    relation: Symbol,
}

impl Graph {
    /// Whether one of `subjects` has the relation by the base layer alone, or `None` if it takes
    /// the walk to tell.
    pub(super) fn fast_path(
        &self,
        object: ObjectId,
        relation: Symbol,
        subjects: Subjects,
    ) -> Option<FastAnswer> {
        let schema = self.schema.as_ref();
        // `visits[..count]` is all that has been seen, and `visits[next..count]` is the queue.
        let mut visits = [Visit { object, relation }; MAX_VISITS];
        let mut count = 1;
        let mut next = 0;
        let mut prefetched = 0;
        let mut work = 0;
        while next < count {
            // A new level of the search begins. Fetching all of it at once overlaps its cache
            // misses.
            if next == prefetched {
                for visit in &visits[next..count] {
                    self.base.prefetch_edges(visit.object);
                }
                prefetched = count;
            }
            let Visit { object, relation } = visits[next];
            next += 1;
            let Some(goal) = goal_of(schema, || self.base.kind(object), relation) else {
                continue;
            };
            let edges = self.base.edges_of(object);
            let without_model = [Term::Direct(goal)];
            let terms = schema.map_or(&without_model[..], |schema| schema.terms(goal));
            for term in terms {
                // The edges to follow, and the relation to ask at their ends. A userset has its
                // own.
                let (onward, onward_relation) = match *term {
                    Term::Direct(relation) => {
                        let (usersets, plain) = usersets_and_plain(edges, relation);
                        for subject in subjects.into_iter().flatten() {
                            if let Ok(index) =
                                plain.binary_search_by_key(&subject, |edge| edge.subject)
                            {
                                if plain[index].condition != NONE {
                                    return None;
                                }
                                return Some(FastAnswer { holds: true, work });
                            }
                        }
                        (usersets, None)
                    }
                    Term::From { through, relation } => {
                        (of_relation(edges, through), Some(relation))
                    }
                    Term::Computed(_) | Term::All(_) | Term::ButNot { .. } => return None,
                };
                work += 1 + onward.len();
                if work > MAX_STEPS {
                    return None;
                }
                for edge in onward {
                    if edge.condition != NONE {
                        return None;
                    }
                    let visit = Visit {
                        object: edge.subject,
                        relation: onward_relation.unwrap_or(edge.subject_relation),
                    };
                    if !visits[..count].contains(&visit) {
                        // With the array full, this hands over to the walk.
                        *visits.get_mut(count)? = visit;
                        count += 1;
                    }
                }
            }
        }
        Some(FastAnswer { holds: false, work })
    }
}
