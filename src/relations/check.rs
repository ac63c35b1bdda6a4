//! One question to the graph: its names become numbers, and the fast path or the walk answers it.

use super::graph::Graph;
use super::schema::goal_of;
use super::stack::Overlays;
use super::walk::{EvaluateCondition, Walk, WalkLimit};
use crate::model::data::WILDCARD;
use crate::model::value::Truth;

/// Whether a subject has a relation to a resource.
pub struct Question<'a> {
    /// A type and an id, like `resource`.
    pub subject: (&'a str, &'a str),
    pub relation: &'a str,
    pub resource: (&'a str, &'a str),
    pub overlays: Overlays<'a>,
    pub condition: EvaluateCondition<'a>,
    /// Whether to fill in [`Found::path`].
    pub wants_path: bool,
    /// The most steps that the caller can afford. The walk has a limit of its own too.
    pub max_work: usize,
}

/// The answer to a [`Question`].
pub struct Found {
    pub truth: Truth,
    /// How many steps it took.
    pub work: usize,
    /// The last limit that was met. It need not have made the answer unknown.
    pub limit: Option<WalkLimit>,
    /// The relationships that make it true, if they were asked for.
    pub path: Vec<String>,
}

impl Found {
    /// An answer that took no walk.
    #[inline]
    fn known(holds: bool, work: usize) -> Self {
        Self {
            truth: holds.into(),
            work,
            limit: None,
            path: Vec::new(),
        }
    }
}

impl Graph {
    pub fn check(&self, question: Question<'_>) -> Found {
        let stack = self.stack(question.overlays);
        let schema = self.schema.as_ref();
        let (subject_type, subject_id) = question.subject;
        let (resource_type, resource_id) = question.resource;
        let subject_type = stack.symbol(subject_type);
        let resource_type = stack.symbol(resource_type);
        if let (Some(subject_type), Some(resource_type)) = (subject_type, resource_type) {
            self.base
                .prefetch_objects([(subject_type, subject_id), (resource_type, resource_id)]);
        }
        let subjects = [subject_id, WILDCARD].map(|id| stack.find(subject_type?, id));

        // No relation holds on a resource that no relationship names, or whose type lacks it.
        let Some(object) = resource_type.and_then(|kind| stack.find(kind, resource_id)) else {
            return Found::known(false, 0);
        };
        let Some(relation) = stack.symbol(question.relation) else {
            return Found::known(false, 0);
        };
        let Some(goal) = goal_of(schema, || stack.kind(object), relation) else {
            return Found::known(false, 0);
        };

        if matches!(question.overlays, [None, None])
            && !question.wants_path
            && let Some(answer) = self.fast_path(object, relation, subjects)
        {
            return Found::known(answer.holds, answer.work);
        }

        let mut walk = Walk::new(
            stack,
            schema,
            subjects,
            question.condition,
            question.max_work,
        );
        let (truth, circuit) = walk.search(object, goal, 0);
        let path = if question.wants_path && truth == Truth::True {
            circuit.path(&stack)
        } else {
            Vec::new()
        };
        Found {
            truth,
            work: walk.work,
            limit: walk.limit,
            path,
        }
    }
}
