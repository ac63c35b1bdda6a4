//! What a relationship's own condition sees: the request, and under `rel.…` what the rule passes to it.

use super::Facts;
use crate::expr::{Cause, Environment, Evaluator, Fault, Faults, Scratch, Site, Tracer};
use crate::model::expr::{Expr, Op, Path, RelationCall, Root};
use crate::model::value::{Kind, Map, Time, Truth, ValueRef};

pub struct RelationshipFacts<'a> {
    pub request: &'a Facts<'a>,
    /// An absent value is there as null, so that it hides the same key of `context._rebac`.
    pub ctx: &'a Map,
    /// Set for a condition of the model: the relationship's own values, which come first. The context comes last.
    pub parameters: Option<&'a Map>,
}

impl RelationshipFacts<'_> {
    /// Why `condition` is unknown.
    pub fn causes(&self, condition: &Expr) -> Vec<Cause> {
        if self.parameters.is_none() {
            let mut evaluator = Evaluator::new(self, Faults::default());
            evaluator.test(condition);
            return evaluator.tracer.found;
        }
        let condition = with_parameters_in_context(condition);
        let mut evaluator = Evaluator::new(self, Faults::default());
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
        let is_own =
            path.root == Root::Rel || self.parameters.is_some() && path.root == Root::Context;
        let (true, [key, keys @ ..]) = (is_own, &path.keys[..]) else {
            return self.request.get(path);
        };
        let shared = || self.request.query.context("_rebac")?.at(&path.keys[..1]);
        Ok(
            match self
                .parameters
                .and_then(|own| own.get(key))
                .or_else(|| self.ctx.get(key))
                .or_else(shared)
            {
                None if self.parameters.is_some() => self.request.at(&Path {
                    root: Root::Context,
                    ..path.clone()
                }),
                found => found
                    .and_then(|value| value.at(keys))
                    .map_or(ValueRef::Absent, ValueRef::of),
            },
        )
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

    /// Loading refuses it.
    fn related<T: Tracer>(_: &mut Evaluator<'a, Self, T>, _: RelationCall<'a>) -> Truth {
        Truth::Unknown
    }
}
