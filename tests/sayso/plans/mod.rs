//! A plan selects exactly the rows that Check allows, and a list of permissions agrees with Check.
//!
//! The property tests are in this file, and more tests in `edges`, `indexes` and `options`.
//! `harness` compares plans with Check, `client` asks for them, `tables` makes a table with random
//! column types, and `databases` runs the SQL on it.

mod client;
mod databases;
mod edges;
mod harness;
mod indexes;
mod options;
mod tables;
mod wildcards;

use sayso::v1::permission::Access;
use sayso::v1::sql_options::Dialect;
use sayso::v1::{self, PlanResourcesRequest, PlanResourcesResponse};
use serde_json::{Value, json};

use self::client::planning;
use self::harness::{generate_case, plans_select_what_check_allows};
use self::wildcards::stands_for;
use crate::generate::{Generator, Style, rendered};
use crate::support::*;

/// The tests of the clients' ORM filters read these from `target/tmp/plan-cases.json`.
#[test]
fn the_cases_for_the_clients_load() {
    let case = |seed| {
        let mut case = generate_case(&mut Generator::new(seed, Style::Plannable));
        let written: Vec<Value> = case["documents"]
            .as_array()
            .unwrap()
            .iter()
            .map(rendered)
            .collect();
        assert_eq!(
            Dir::of_documents(&written)
                .run("validate --policies .")
                .code,
            0,
            "{seed}"
        );
        case["documents"] = written.into();
        case
    };
    let cases: Value = (0..40).map(case).collect();
    std::fs::write(
        concat!(env!("CARGO_TARGET_TMPDIR"), "/plan-cases.json"),
        cases.to_string(),
    )
    .unwrap();
}

#[test]
fn a_plans_condition_is_true_of_what_check_allows() {
    plans_select_what_check_allows(None, |case, _, rows, plans| {
        // Each plan's condition becomes the only permit of an action of its own.
        let rule = |(n, plan): (usize, &PlanResourcesResponse)| {
            json!({
                "effect": "permit",
                "actions": [format!("a{n}")],
                "resource": "*",
                "condition": from_value(plan.condition.as_ref().unwrap()),
            })
        };
        let catalogue = case
            .documents()
            .iter()
            .filter(|document| document.get("types").is_some())
            .cloned();
        let rules = json!({ "rules": plans.iter().enumerate().map(rule).collect::<Value>() });
        let policies = Dir::of_documents(&catalogue.chain([rules]).collect::<Vec<_>>()).load();
        let is_true = |n: usize, row: &Value| {
            check(
                &policies,
                &json!({ "subject": { "id": "x" }, "action": format!("a{n}"), "resource": row }),
            )
            .allowed
        };
        (0..plans.len())
            .map(|n| {
                (0..rows.len())
                    .filter(|row| is_true(n, &rows[*row]))
                    .collect()
            })
            .collect()
    });
}

fn the_sql_selects_what_check_allows(dialect: Dialect) {
    plans_select_what_check_allows(Some(dialect), |_, table, rows, plans| {
        databases::select(dialect, &table.unwrap().setup(rows), plans)
    });
}

#[test]
fn the_sql_selects_what_check_allows_on_sqlite() {
    the_sql_selects_what_check_allows(Dialect::Sqlite);
}

#[test]
#[ignore = "needs PostgreSQL; .ci/run starts it"]
fn the_sql_selects_what_check_allows_on_postgres() {
    the_sql_selects_what_check_allows(Dialect::Postgres);
}

#[test]
#[ignore = "needs MariaDB; .ci/run starts it"]
fn the_sql_selects_what_check_allows_on_mariadb() {
    the_sql_selects_what_check_allows(Dialect::Mysql);
}

#[test]
fn a_permission_says_what_it_lacks_and_a_wildcard_stands_only_for_what_is_alike() {
    let dir = Dir::new([(
        "p.yaml",
        "rules: [{effect: permit, actions: ['*'], resource: doc}]
---
{targets: {actions: [delete]}, rules: [{effect: deny, actions: ['*'], resource: doc}]}
---
rules:
  - {effect: permit, actions: ['*'], resource: note, condition: \"action.startsWith('get')\"}
  - {effect: permit, actions: [view], resource: order, condition: resource.attrs.region == subject.attrs.region}
  - {effect: permit, actions: [view], resource: order, condition: subject.attrs.level > 1 && subject.id == 'ben'}",
    )]);
    let rows = |flags: &str| {
        let listed = dir
            .run(&format!(
                "permissions --policies . --subject ana --json {flags}"
            ))
            .json();
        let row = |permission: &Value| {
            json!([
                permission["resource_type"],
                permission["action"],
                permission["access"],
                permission["errors"].as_array().map(|all| all
                    .iter()
                    .map(|error| &error["attribute"])
                    .collect::<Vec<_>>())
            ])
        };
        listed["permissions"]
            .as_array()
            .unwrap()
            .iter()
            .map(row)
            .collect::<Value>()
    };
    let note = json!(["note", "*", "conditional", null]);
    let order = json!(["order", "view", "denied", ["subject.attrs.region"]]);
    assert_eq!(
        rows(""),
        json!([
            ["doc", "*", "allowed", null],
            ["doc", "delete", "denied", null],
            note,
            order
        ])
    );
    assert_eq!(rows("--resource note:1"), json!([note]));
    assert_eq!(
        rows("--resource order:1 --resource-attr region=north"),
        json!([order])
    );
}

#[tokio::test]
async fn permissions_agree_with_check() {
    let mut seen = [0; 4];
    for seed in 0..60 {
        let mut generator = Generator::new(seed, Style::Everything);
        let dir = Dir::of_documents(
            &generator
                .directory()
                .iter()
                .map(rendered)
                .collect::<Vec<_>>(),
        );
        let sidecar = Sidecar::start(dir.path(), "").await;
        let policies = dir.load();
        let request = generator.request();
        let PlanResourcesRequest {
            subject,
            context,
            tenant,
            application,
            relationships,
            ..
        } = planning(&request, None);
        let listing = v1::ListPermissionsRequest {
            subject,
            context,
            tenant,
            application,
            relationships,
            ..Default::default()
        };
        let answer = |action: &str, resource: &Value| {
            check(
                &policies,
                &with(
                    request.clone(),
                    json!({ "action": action, "resource": resource }),
                ),
            )
        };

        let permissions = sidecar
            .client()
            .list_permissions(listing.clone())
            .await
            .unwrap()
            .into_inner()
            .permissions;
        for permission in permissions.clone() {
            let allowed = (0..20)
                .filter(|_| {
                    let [action, kind] = generator.pick(&stands_for(&permission, &permissions));
                    answer(action, &generator.row(kind)).allowed
                })
                .count();
            match permission.access() {
                Access::Allowed => assert!(
                    allowed == 20 && permission.via.is_some(),
                    "seed {seed}: {permission:?}"
                ),
                Access::Denied => assert_eq!(allowed, 0, "seed {seed}: {permission:?}"),
                _ => assert!(
                    !permission.condition.is_empty() && !permission.policy_id.is_empty(),
                    "seed {seed}: {permission:?}"
                ),
            }
            seen[permission.access as usize] += 1;
        }
        let of_one = v1::ListPermissionsRequest {
            resource: to_wire(&request).resource,
            ..listing
        };
        for permission in sidecar
            .client()
            .list_permissions(of_one)
            .await
            .unwrap()
            .into_inner()
            .permissions
        {
            if permission.access() == Access::Conditional {
                assert!(
                    permission.action.ends_with('*') && permission.condition.contains("action"),
                    "seed {seed}: {permission:?}"
                );
                continue;
            }
            let wanted = answer(&permission.action, &request["resource"]);
            let access = if wanted.allowed {
                Access::Allowed
            } else {
                Access::Denied
            };
            assert_eq!(
                (permission.access(), permission.policy_id, permission.via),
                (access, wanted.policy_id, wanted.via),
                "seed {seed}"
            );
        }
    }
    assert!(
        seen[1..].iter().all(|count| *count > 50),
        "the cases are lopsided: {seen:?}"
    );
}

#[test]
fn what_cannot_be_expressed_exactly_is_an_error_that_names_the_rule() {
    let many: Vec<String> = (0..10_001)
        .map(|n| format!("doc:{n}#owner@user:ana"))
        .collect();
    let cases = [
        (
            "{matches: [$resource.attrs.title, '^a']}",
            "regular expressions",
        ),
        ("{before: [$resource.attrs.due, $context.now]}", "times"),
        (
            "{'==': [$resource.attrs.env, $resource.tags.env]}",
            "both be the column",
        ),
        ("{rel: owner}", "limit of 10000"),
    ];
    for (condition, words) in cases {
        let policy = format!(
            "{{id: p, rules: [{{id: tricky, effect: permit, actions: [read], resource: doc, \
             condition: {condition}}}]}}"
        );
        let dir = Dir::new([
            ("p.yaml", policy),
            ("d.json", json!({ "relationships": many }).to_string()),
        ]);
        let ran = dir.run(
            "plan --policies . --subject ana --action read --resource doc --sql sqlite --json",
        );
        assert!(
            ran.code == 2
                && ran.stdout.is_empty()
                && ran.stderr.contains("rule `tricky` of policy `p`")
                && ran.stderr.contains(words),
            "{ran:?}"
        );
    }
}

#[test]
fn sqlite_neither_compares_across_kinds_nor_takes_a_missing_column_for_a_string() {
    let dir = Dir::new([(
        "p.yaml",
        "rules: [{effect: permit, actions: [read], resource: doc, \
         condition: {'>': [$resource.attrs.size, 5]}}]",
    )]);
    let plan = dir
        .run("plan --policies . --subject ana --action read --resource doc --sql sqlite --json")
        .json();
    let count = |table: &str| {
        let query = format!(
            "SELECT count(*) FROM ({table}) WHERE {}",
            plan["sql"].as_str().unwrap()
        );
        rusqlite::Connection::open_in_memory().unwrap().query_row(
            &query,
            [plan["params"][0].as_i64()],
            |row| row.get::<_, u32>(0),
        )
    };
    assert_eq!(
        count("SELECT 6 AS size UNION ALL SELECT 'text' UNION ALL SELECT 9007199254740993")
            .unwrap(),
        1
    );
    assert!(count("SELECT 6 AS other").is_err());
}
