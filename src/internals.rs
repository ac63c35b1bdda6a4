//! Entry points for this repository's benchmarks and fuzz targets. They may change in any release.

use std::sync::Arc;

use jiff::Timestamp;

use crate::analysis::RelationSource;
use crate::analysis::proof::{Effort, StepBudget, changes};
use crate::engine::evaluate::Evaluator;
use crate::engine::{self, Call, Snapshot};
use crate::expr::Silent;
use crate::model;
use crate::model::answer::{Dialect, Filter, SqlOptions};
use crate::model::request::Resource;
use crate::model::value::Truth;
use crate::{Policies, Request, analysis, wire};

/// Whether some resource of the request's type may be allowed. `written` adds the condition and its words.
pub fn plan(policies: &Policies, request: &Request, written: bool) -> Option<bool> {
    let call = Call::new(&policies.snapshot, Timestamp::now());
    let query = call.query(&request.0).ok()?;
    if written {
        return analysis::plan(&call, &query, RelationSource::Local, None)
            .ok()
            .map(|plan| plan.kind != model::answer::PlanKind::Never);
    }
    analysis::filter(&call, &query, RelationSource::Local)
        .ok()
        .map(|selection| selection.filter != Filter::Never)
}

/// What Envoy would send for an HTTP request.
pub fn envoy_request(
    method: &str,
    target: &str,
    headers: &[(&str, &str)],
) -> impl prost::Message + use<> {
    let headers: Vec<_> = headers
        .iter()
        .map(|(name, value)| (name.as_bytes(), value.as_bytes()))
        .collect();
    let ip = model::value::parse_address("10.4.0.7");
    wire::envoy::CheckRequest::of(model::request::HttpRequest {
        method,
        target,
        host: "app.example.com",
        ip,
        headers: &headers,
    })
}

/// One expression, without a directory.
pub struct Expression(engine::Expression);

impl Expression {
    /// `None` if it does not load.
    pub fn read(text: &str) -> Option<Self> {
        let empty = Snapshot::compile(Vec::new(), "".into(), None).ok()?;
        engine::Expression::compile(&empty, crate::read::read_expression(text))
            .ok()
            .map(Self)
    }

    /// Includes all that a decision does to get the request ready.
    #[inline]
    pub fn holds(&self, request: &Request) -> bool {
        let call = Call::new(&self.0.snapshot, Timestamp::UNIX_EPOCH);
        let truth = call.query(&request.0).and_then(|query| {
            call.with_local_facts(&query, |facts| {
                Evaluator::new(facts, Silent).test(self.0.body())
            })
        });
        truth == Ok(Truth::True)
    }
}

/// Reads text as CEL, evaluates it, and holds its printed form to the same tree.
pub fn exercise_expression(text: &str, requests: &[Request]) {
    let tree = |text: &str| {
        crate::read::read_expression(text)
            .data
            .defs
            .pop()
            .map(|(_, body)| body)
    };
    // Brackets that printing adds may pass the limit on nesting.
    if let Some(expr) = tree(text).filter(|expr| expr.size() < 30) {
        assert!(
            tree(&format!("{expr:#}")).as_ref() == Some(&expr),
            "printing and reading again must give the same tree"
        );
    }
    let rule = serde_json::json!({ "effect": "permit", "actions": ["*"], "resource": { "type": "*" }, "condition": text });
    exercise_file("input.json", rule.to_string().as_bytes(), requests);
}

/// Loads one file as a directory, and puts it through everything that reads a snapshot.
pub fn exercise_file(name: &str, bytes: &[u8], requests: &[Request]) {
    let file = crate::read::read_file(name, bytes.to_vec());
    let snapshot = match Snapshot::compile(vec![Arc::new(file)], "".into(), None) {
        Ok(snapshot) => snapshot,
        Err(errors) => return errors.iter().for_each(|error| drop(error.excerpt())),
    };
    let effort = Effort {
        steps: 1_000_000,
        watcher: &|_| true,
    };
    drop(crate::tools::lint(&snapshot, Timestamp::UNIX_EPOCH, effort));
    if let Ok(empty) = Snapshot::compile(Vec::new(), "".into(), None) {
        drop(changes([&empty, &snapshot], &StepBudget::new(effort)));
    }
    if !name.ends_with(".fga") {
        let converted = crate::tools::convert(name, bytes.to_vec()).unwrap_or_default();
        let again = Snapshot::compile(
            vec![Arc::new(crate::read::read_file(
                "converted.yaml",
                converted.into_bytes(),
            ))],
            "".into(),
            None,
        );
        assert!(
            again.is_ok_and(|again| again.counts == snapshot.counts),
            "a converted file must load like the original"
        );
    }
    requests
        .iter()
        .for_each(|request| exercise(&snapshot, &request.0));
}

/// Reads bytes as each kind of request, and answers what can be read.
pub fn exercise_request(policies: &Policies, bytes: &[u8]) {
    let batch = wire::decode_batch(bytes, 1000)
        .into_iter()
        .flat_map(|batch| batch.items);
    let json = model::request::Request::parse(bytes).and_then(model::request::Request::checked);
    for request in [
        wire::decode_check(bytes),
        wire::decode_stream_item(bytes),
        json,
    ]
    .into_iter()
    .chain(batch)
    .flatten()
    {
        exercise(&policies.snapshot, &request);
    }
}

fn exercise(snapshot: &Snapshot, request: &model::request::Request) {
    let decide = |explain| {
        Call::new(snapshot, Timestamp::UNIX_EPOCH)
            .check(&model::request::Request {
                explain: Some(explain),
                ..request.clone()
            })
            .map(|it| it.reason)
    };
    assert_eq!(
        decide(false),
        decide(true),
        "an explanation must not change the answer"
    );
    let resource = request.resource.as_ref().map(|resource| Resource {
        kind: resource.kind.clone(),
        ..Resource::default()
    });
    let (open, call) = (
        model::request::Request {
            resource,
            ..request.clone()
        },
        Call::new(snapshot, Timestamp::UNIX_EPOCH),
    );
    for dialect in [Dialect::Postgres, Dialect::Sqlite, Dialect::Mysql] {
        let (table, columns, column_types, first_placeholder) = Default::default();
        drop(call.query(&open).map(|query| {
            analysis::plan(
                &call,
                &query,
                RelationSource::Local,
                Some(&SqlOptions {
                    dialect,
                    table,
                    columns,
                    column_types,
                    first_placeholder,
                }),
            )
        }));
    }
}
