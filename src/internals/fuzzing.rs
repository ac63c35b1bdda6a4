//! What the fuzz targets do with an input.
//!
//! Each function takes it as far through sayso as it will go. Errors are expected, and ignored.
//! Only a panic is a finding, and the assertions here turn some wrong answers into panics.

use std::sync::Arc;

use jiff::Timestamp;
use serde_json::json;

use crate::analysis::RelationSource;
use crate::analysis::proof::{Effort, StepBudget, changes};
use crate::engine::{Call, Snapshot};
use crate::model::answer::{Dialect, SqlOptions};
use crate::model::expr::Expr;
use crate::model::request::{Request, Resource};
use crate::model::source::Diagnostic;
use crate::read::{read_expression, read_file};
use crate::{Policies, analysis, tools, wire};

/// Only a tree smaller than this is printed and read again. The brackets that printing adds could
/// take a larger one past the limit on nesting.
const MAX_REPRINTED_SIZE: usize = 30;
/// The budget of each search, small enough to keep the fuzzer quick.
const SEARCH_STEPS: u64 = 1_000_000;
const MAX_BATCH_ITEMS: usize = 1000;

/// Reads text as CEL, holds its printed form to the same tree, and evaluates it as a condition.
pub fn exercise_expression(text: &str, requests: &[crate::Request]) {
    if let Some(expr) = parse(text)
        && expr.size() < MAX_REPRINTED_SIZE
    {
        assert!(
            parse(&format!("{expr:#}")).as_ref() == Some(&expr),
            "printing and reading again must give the same tree"
        );
    }
    let rule = json!({
        "effect": "permit",
        "actions": ["*"],
        "resource": { "type": "*" },
        "condition": text,
    });
    exercise_file("input.json", rule.to_string().as_bytes(), requests);
}

fn parse(text: &str) -> Option<Expr> {
    let (_, body) = read_expression(text).data.defs.pop()?;
    Some(body)
}

/// Loads one file as a directory, and puts it through everything that reads a snapshot.
pub fn exercise_file(name: &str, bytes: &[u8], requests: &[crate::Request]) {
    let snapshot = match load(name, bytes.to_vec()) {
        Ok(snapshot) => snapshot,
        Err(errors) => {
            for error in &errors {
                drop(error.excerpt());
            }
            return;
        }
    };
    let effort = Effort {
        steps: SEARCH_STEPS,
        watcher: &|_| true,
    };
    drop(tools::lint(&snapshot, Timestamp::UNIX_EPOCH, effort));
    if let Ok(empty) = Snapshot::compile(Vec::new(), "".into(), None) {
        drop(changes([&empty, &snapshot], &StepBudget::new(effort)));
    }
    // An OpenFGA model has no form as YAML.
    if !name.ends_with(".fga") {
        let converted = tools::convert(name, bytes.to_vec()).unwrap_or_default();
        let again = load("converted.yaml", converted.into_bytes());
        assert!(
            again.is_ok_and(|again| again.counts == snapshot.counts),
            "a converted file must load like the original"
        );
    }
    for request in requests {
        answer(&snapshot, &request.0);
    }
}

fn load(name: &str, bytes: Vec<u8>) -> Result<Snapshot, Vec<Diagnostic>> {
    let file = Arc::new(read_file(name, bytes));
    Snapshot::compile(vec![file], "".into(), None)
}

/// Reads bytes as each kind of request, and answers what can be read.
pub fn exercise_request(policies: &Policies, bytes: &[u8]) {
    let mut decoded = vec![
        wire::decode_check(bytes),
        wire::decode_stream_item(bytes),
        Request::parse(bytes).and_then(Request::checked),
    ];
    if let Ok(batch) = wire::decode_batch(bytes, MAX_BATCH_ITEMS) {
        decoded.extend(batch.items);
    }
    for request in decoded.into_iter().flatten() {
        answer(&policies.snapshot, &request);
    }
}

/// Decides a request with and without a trace, and plans it for each dialect of SQL.
fn answer(snapshot: &Snapshot, request: &Request) {
    let reason = |explain| {
        let request = Request {
            explain: Some(explain),
            ..request.clone()
        };
        let call = Call::new(snapshot, Timestamp::UNIX_EPOCH);
        call.check(&request).map(|decision| decision.reason)
    };
    assert_eq!(
        reason(false),
        reason(true),
        "an explanation must not change the answer"
    );

    let mut for_type = request.clone();
    if let Some(resource) = for_type.resource.take() {
        for_type.resource = Some(Resource {
            kind: resource.kind,
            ..Resource::default()
        });
    }
    let call = Call::new(snapshot, Timestamp::UNIX_EPOCH);
    let Ok(query) = call.query(&for_type) else {
        return;
    };
    for dialect in [Dialect::Postgres, Dialect::Sqlite, Dialect::Mysql] {
        let options = SqlOptions {
            dialect,
            table: String::new(),
            columns: Vec::new(),
            column_types: Vec::new(),
            first_placeholder: String::new(),
        };
        drop(analysis::plan(
            &call,
            &query,
            RelationSource::Local,
            Some(&options),
        ));
    }
}
