//! What a relationship's own condition sees: the request, and under `rel.…` what the rule passes to it.

use super::Facts;
use crate::expr::{Environment, Evaluator, Fault, Scratch, Tracer};
use crate::model::expr::{Expr, Path, RelationCall, Root};
use crate::model::value::{Kind, Map, Time, Truth, ValueRef};

pub struct RelationshipFacts<'a> {
    pub request: &'a Facts<'a>,
    /// An absent value is there as null, so that it hides the same key of `context._rebac`.
    pub ctx: &'a Map,
    /// Set for a condition of the model: the relationship's own values, which come first. The context comes last.
    pub parameters: Option<&'a Map>,
}

impl<'a> Environment<'a> for RelationshipFacts<'a> {
    fn get(&'a self, path: &Path) -> Result<ValueRef<'a>, Fault> {
        let (Root::Rel, [key, keys @ ..]) = (path.root, &path.keys[..]) else {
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
