//! One expression on its own, with the directory's defs, variables and stored data.

use std::sync::Arc;

use super::call::MAX_TRACE_STEPS;
use super::evaluate::{Evaluator, Facts};
use super::snapshot::tidied;
use super::{Clock, Query, Snapshot, compile};
use crate::expr::{Faults, Recorder, Silent};
use crate::model::answer::{Evaluation, EvaluationError};
use crate::model::expr::{Expr, Op};
use crate::model::file::File;
use crate::model::memory::UNLIMITED;
use crate::model::request::{InvalidRequest, Request};
use crate::model::source::Diagnostic;
use crate::model::value::ValueRef;

impl Snapshot {
    /// A snapshot without policies, whose last def is the one of `file`.
    pub fn with_expression(&self, file: File) -> Result<Self, Vec<Diagnostic>> {
        // A slip is for a file to mend. Here the value shows what came of it.
        let mistakes = compile::check_draft(&self.files, &self.graph, &file)
            .into_iter()
            .filter(|it| it.is_error() && it.code.is_none());
        let errors: Vec<Diagnostic> = file.diagnostics.iter().cloned().chain(mistakes).collect();
        if !errors.is_empty() {
            return Err(tidied(errors));
        }
        Ok(self.with_only(
            Vec::new(),
            self.files.iter().cloned().chain([Arc::new(file)]).collect(),
            &UNLIMITED,
        ))
    }

    /// For a snapshot that [`Self::with_expression`] made. What the request leaves out is absent.
    pub fn evaluate(
        &self,
        request: &Request,
        clock: impl Into<Clock>,
    ) -> Result<Evaluation, InvalidRequest> {
        let name = self
            .files
            .last()
            .and_then(|file| file.data.defs.first())
            .map(|(name, _)| &name.item);
        let def = self
            .program
            .defs
            .iter()
            .find(|def| Some(&def.name) == name)
            .ok_or_else(|| InvalidRequest::missing("an expression"))?;
        let call = self.call(clock, "");
        let query = Query {
            explain: true,
            ..call.partial_query(request)?
        };
        let value = call.with_local_facts(&query, |facts| {
            Evaluator::new(facts, Silent)
                .present(&def.body)
                .filter(|value| value.is_exact())
                .map(ValueRef::to_value)
        })?;
        let errors = call.with_local_facts(&query, |facts| {
            if value.is_some() {
                Vec::new()
            } else {
                causes(facts, &def.body)
            }
        })?;
        let trace = call.with_local_facts(&query, |facts| {
            let mut evaluator = Evaluator::new(facts, Recorder::new(MAX_TRACE_STEPS));
            if !matches!(def.body.op, Op::Literal(_)) {
                evaluator.as_step(&def.body);
            }
            evaluator.tracer.finish()
        })?;
        let text = value
            .clone()
            .map(|value| format!("{:#}", Expr::new(Op::Literal(value), [], def.body.at)));
        Ok(Evaluation {
            known: value.is_some(),
            value,
            text,
            errors,
            trace,
        })
    }
}

fn causes<'a>(facts: &'a Facts<'a>, expr: &'a Expr) -> Vec<EvaluationError> {
    let mut evaluator = Evaluator::new(facts, Faults::default());
    if let Some(inexact) = evaluator.present(expr) {
        evaluator
            .tracer
            .found
            .push(crate::expr::Fault::Inexact(0).about(expr, inexact.kind()));
    }
    evaluator.tracer.found.dedup();
    evaluator
        .tracer
        .found
        .into_iter()
        .take(10)
        .map(|cause| cause.to_error(crate::expr::Site::Rule))
        .collect()
}
