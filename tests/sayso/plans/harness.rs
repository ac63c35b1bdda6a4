//! Holds plans to Check, row by row.
//!
//! A case is a directory, requests that name only a resource type, and rows of that type. Each
//! request gets a plan, and the test's own function says which rows the plan selects. Check, asked
//! about each row in turn, must allow exactly those.

use std::cell::Cell;
use std::mem::discriminant;

use sayso::Policies;
use sayso::v1::PlanResourcesResponse;
use sayso::v1::sql_options::Dialect;
use serde_json::{Value, json};

use super::client::plans;
use super::tables::Table;
use crate::generate::{Case, Generator, Style, for_all};
use crate::naive::items;
use crate::support::*;

/// Its `table` holds the seed that picks the types of the columns.
pub fn generate_case(generator: &mut Generator) -> Value {
    let kind = generator.pick(&["doc", "doc", "org:repo"]);
    let request = |generator: &mut Generator| {
        let mut request = generator.request();
        if generator.chance(20) {
            generator.spoil(&mut request);
        }
        request["resource"] = json!({ "type": kind });
        request
    };
    json!({
        "documents": generator.directory(),
        "requests": (0..10).map(|_| request(generator)).collect::<Value>(),
        "rows": (0..60).map(|_| generator.row(kind)).collect::<Value>(),
        "table": [generator.rng.u32(..)],
    })
}

/// `select` gives, for each plan, the indexes of the rows that it selects. With a dialect the plans
/// have SQL, and the rows are cut down to what a random table can hold.
pub fn plans_select_what_check_allows(
    dialect: Option<Dialect>,
    select: impl Fn(&Case, Option<&Table>, &[Value], &[PlanResourcesResponse]) -> Vec<Vec<usize>>,
) {
    let partial = Cell::new(0);
    let refused = Cell::new(0);
    for_all(150, Style::Plannable, generate_case, |case, policies| {
        let seed = case
            .list("table")
            .first()
            .and_then(Value::as_u64)
            .unwrap_or(0);
        let table = dialect.map(|dialect| Table::new(dialect, seed));
        let table = table.as_ref();
        let rows: Vec<Value> = match table {
            Some(table) => case
                .list("rows")
                .iter()
                .map(|row| table.fit(row.clone()))
                .collect(),
            None => case.list("rows").to_vec(),
        };
        let answers = plans(
            &case.dir(),
            case.requests(),
            table.map(Table::options).as_ref(),
        );
        let mut requests = Vec::new();
        let mut planned = Vec::new();
        for (request, answer) in case.requests().iter().zip(answers) {
            match answer {
                Some(plan) => {
                    requests.push(request);
                    planned.push(plan);
                }
                None => refused.update(|count| count + 1),
            }
        }
        let selections = select(case, table, &rows, &planned);
        for ((request, plan), selected) in requests.into_iter().zip(&planned).zip(selections) {
            for (n, row) in rows.iter().enumerate() {
                assert_row(policies, request, plan, table, row, selected.contains(&n));
            }
            if (1..rows.len()).contains(&selected.len()) {
                partial.update(|count| count + 1);
            }
        }
    });
    // Plans that select all rows or none, and refusals, would show little.
    let partial = partial.get();
    let refused = refused.get();
    assert!(
        partial > 200 && refused * 2 < partial,
        "the cases are lopsided: {partial} select some rows, {refused} were refused"
    );
}

/// The row is selected just if Check allows it, and the plan names each obligation of that allow.
fn assert_row(
    policies: &Policies,
    request: &Value,
    plan: &PlanResourcesResponse,
    table: Option<&Table>,
    row: &Value,
    is_selected: bool,
) {
    let answer = check(policies, &with(request.clone(), json!({ "resource": row })));
    if answer.allowed {
        for obligation in &answer.obligations {
            assert!(
                plan.obligations.contains(&obligation.r#type),
                "{obligation:?} for {row}"
            );
        }
    }
    // A condition says that a pattern does not match with `!=`, which is unknown between two kinds.
    let is_excused = table.is_none() && answer.allowed && has_odd_scalar(row);
    assert!(
        answer.allowed == is_selected || is_excused,
        "Check says {} of {row}\n{}\n{}\n{}\n{}\n{:?}",
        answer.allowed,
        plan.text,
        from_value(plan.condition.as_ref().unwrap()),
        table.map(Table::describe).unwrap_or_default(),
        plan.sql,
        plan.params.iter().map(from_value).collect::<Vec<_>>()
    );
}

/// Whether an attribute, or an item of one, is a scalar of another kind than it usually is.
fn has_odd_scalar(row: &Value) -> bool {
    let usual = [
        ("dept", json!("")),
        ("owner/id", json!("")),
        ("level", json!(0)),
        ("locked", json!(true)),
        ("labels", json!("")),
    ];
    for (key, usual) in &usual {
        let value = row
            .pointer(&format!("/attrs/{key}"))
            .unwrap_or(&Value::Null);
        for item in items(value) {
            let is_scalar = item.is_string() || item.is_number() || item.is_boolean();
            if is_scalar && discriminant(item) != discriminant(usual) {
                return true;
            }
        }
    }
    false
}
