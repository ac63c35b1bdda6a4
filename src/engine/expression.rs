//! One expression on its own, with the directory's defs, variables and stored data. This is
//! `sayso eval`.

use std::sync::Arc;

use super::call::{Call, MAX_TRACE_STEPS};
use super::clock::Clock;
use super::compile;
use super::evaluate::{Evaluator, Facts, MAX_ERRORS};
use super::query::Query;
use super::snapshot::{Snapshot, tidied};
use crate::expr::{CauseCollector, Fault, Recorder, Silent, Site};
use crate::model::answer::{Evaluation, EvaluationError, Step};
use crate::model::expr::{Expr, Op};
use crate::model::file::File;
use crate::model::memory::UNLIMITED;
use crate::model::request::{InvalidRequest, Request};
use crate::model::source::Diagnostic;
use crate::model::value::Value;

/// An expression that is ready to be evaluated. It is compiled as one more def of the directory.
pub struct Expression {
    /// The directory's data and defs, without its policies.
    pub snapshot: Snapshot,
    /// The number of the expression's own def.
    def: usize,
}

impl Expression {
    /// `file` is what `read::read_expression` made: one def, and nothing else.
    pub fn compile(directory: &Snapshot, file: File) -> Result<Self, Vec<Diagnostic>> {
        let mut errors = file.diagnostics.clone();
        for diagnostic in compile::check_draft(&directory.files, &directory.graph, &file) {
            // A slip, which has a code, is for a file to mend. Here the value shows what came of
            // it.
            if diagnostic.is_error() && diagnostic.code.is_none() {
                errors.push(diagnostic);
            }
        }
        if !errors.is_empty() {
            return Err(tidied(errors));
        }
        let name = file.data.defs.first().map(|(name, _)| name.item.clone());
        let mut files = directory.files.clone();
        files.push(Arc::new(file));
        let snapshot = directory.with_only(Vec::new(), files, &UNLIMITED);
        match snapshot
            .program
            .defs
            .iter()
            .position(|def| Some(&def.name) == name.as_ref())
        {
            Some(def) => Ok(Self { snapshot, def }),
            None => Err(vec![Diagnostic::unplaced(
                ".",
                "an expression is required",
                "write one",
            )]),
        }
    }

    #[inline]
    pub fn body(&self) -> &Expr {
        &self.snapshot.program.defs[self.def].body
    }

    /// No part of the request is required. What it leaves out is absent.
    pub fn evaluate(
        &self,
        request: &Request,
        clock: impl Into<Clock>,
    ) -> Result<Evaluation, InvalidRequest> {
        let body = self.body();
        let call = Call::new(&self.snapshot, clock);
        let query: Query<'_> = call.defaults.partial_query(request)?.explained(true);
        let value = call.with_local_facts(&query, |facts| value(facts, body))?;
        let errors = match value {
            Some(_) => Vec::new(),
            None => call.with_local_facts(&query, |facts| errors(facts, body))?,
        };
        let as_cel = |value: &Value| format!("{:#}", Expr::literal(value.clone(), body.at));
        Ok(Evaluation {
            known: value.is_some(),
            text: value.as_ref().map(as_cel),
            value,
            errors,
            trace: call.with_local_facts(&query, |facts| trace(facts, body))?,
        })
    }
}

/// `None` if it is unknown, absent, or holds a number that is not exact.
fn value<'a>(facts: &'a Facts<'a>, expr: &'a Expr) -> Option<Value> {
    let value = Evaluator::new(facts, Silent).present(expr)?;
    value.is_exact().then(|| value.to_value())
}

/// Why it has no [`value`].
fn errors<'a>(facts: &'a Facts<'a>, expr: &'a Expr) -> Vec<EvaluationError> {
    let mut evaluator = Evaluator::new(facts, CauseCollector::default());
    let inexact = evaluator.present(expr);
    let mut causes = evaluator.tracer.found;
    if let Some(inexact) = inexact {
        causes.push(Fault::Inexact(0).about(expr, inexact.kind()));
    }
    causes.dedup();
    causes.truncate(MAX_ERRORS);
    causes
        .iter()
        .map(|cause| cause.to_error(Site::Rule))
        .collect()
}

fn trace<'a>(facts: &'a Facts<'a>, expr: &'a Expr) -> Vec<Step> {
    let mut evaluator = Evaluator::new(facts, Recorder::new(MAX_TRACE_STEPS));
    if !matches!(expr.op, Op::Literal(_)) {
        evaluator.as_step(expr);
    }
    evaluator.tracer.finish()
}
