//! What a relationship's condition sees: the request, and its own values under `rel.…`.
//!
//! `rel.x` is the first of these that has an `x`:
//!
//! 1. the relationship's parameters, if the condition is one of the model's;
//! 2. the `ctx` of the rule's `rel`;
//! 3. the request's `context._rebac`;
//! 4. the request's context itself, again only for a condition of the model.

use super::facts::Facts;
use crate::engine::query::RELATIONSHIP_CONTEXT;
use crate::expr::{Cause, CauseCollector, Environment, Evaluator, Fault, Scratch, Site, Tracer};
use crate::model::expr::{Expr, Op, Path, RelationCall, Root};
use crate::model::value::{Kind, Map, Time, Truth, ValueRef};

/// The environment in which one relationship's condition is evaluated.
pub struct RelationshipFacts<'a> {
    pub request: &'a Facts<'a>,
    /// An absent value is there as null, so that it hides the same key of `context._rebac`.
    pub ctx: &'a Map,
    /// The relationship's own values, if the condition is one of the model's.
    pub parameters: Option<&'a Map>,
}

impl RelationshipFacts<'_> {
    /// Why `condition` is unknown.
    pub fn causes(&self, condition: &Expr) -> Vec<Cause> {
        if self.parameters.is_none() {
            let mut evaluator = Evaluator::new(self, CauseCollector::default());
            evaluator.test(condition);
            return evaluator.tracer.found;
        }
        let condition = with_parameters_in_context(condition);
        let mut evaluator = Evaluator::new(self, CauseCollector::default());
        evaluator.test(&condition);
        let causes = evaluator.tracer.found.iter();
        causes
            .map(|cause| cause.worded_for(Site::ModelCondition))
            .collect()
    }
}

/// A model's parameter `p` is `rel.p` in the tree, but a caller sends it as `context.p`, so that is
/// what a message must call it.
fn with_parameters_in_context(expr: &Expr) -> Expr {
    let args: Vec<Expr> = expr.args.iter().map(with_parameters_in_context).collect();
    let mut renamed = expr.with_args(args);
    if let Op::Attr { path, .. } = &mut renamed.op
        && path.root == Root::Rel
    {
        path.root = Root::Context;
    }
    renamed
}

impl<'a> Environment<'a> for RelationshipFacts<'a> {
    fn get(&'a self, path: &Path) -> Result<ValueRef<'a>, Fault> {
        // A model's condition reads nothing but its parameters, under either of their names.
        let is_of_model = self.parameters.is_some();
        let is_own = path.root == Root::Rel || (is_of_model && path.root == Root::Context);
        let (key, keys) = match path.keys.split_first() {
            Some(split) if is_own => split,
            _ => return self.request.get(path),
        };
        let in_request = || {
            let sent = self.request.query.context(RELATIONSHIP_CONTEXT)?;
            sent.at(std::slice::from_ref(key))
        };
        let found = self
            .parameters
            .and_then(|parameters| parameters.get(key))
            .or_else(|| self.ctx.get(key))
            .or_else(in_request);
        Ok(match found {
            Some(value) => value.at(keys).map_or(ValueRef::Absent, ValueRef::of),
            None if is_of_model => self.request.at(&Path {
                root: Root::Context,
                ..path.clone()
            }),
            None => ValueRef::Absent,
        })
    }

    fn now(&self) -> Option<Time> {
        self.request.now()
    }

    fn declared_kind(&self, attribute: &str) -> Option<Kind> {
        self.request.declared_kind(attribute)
    }

    fn def(&self, number: u32) -> Option<&'a Expr> {
        self.request.def(number)
    }

    fn scratch(&'a self) -> &'a Scratch {
        &self.request.scratch
    }

    /// Never reached, since loading refuses a `rel` in a relationship's condition.
    fn related<T: Tracer>(_: &mut Evaluator<'a, Self, T>, _: RelationCall<'a>) -> Truth {
        Truth::Unknown
    }
}
