//! A plan selects exactly the rows that Check allows, and a list of permissions agrees with Check.

use std::io::Write;
use std::process::{Command, Stdio};

use sayso::v1::permission::Access;
use sayso::v1::sql_options::Dialect;
use sayso::v1::{self, PlanResourcesRequest, PlanResourcesResponse};
use serde_json::{Value, json};

use crate::generate::{Generator, Style, TYPES};
use crate::naive::{self, Mode};
use crate::support::*;

const ROWS: usize = 60;
const FIELDS: [&str; 7] =
    ["/id", "/attrs/dept", "/attrs/level", "/attrs/locked", "/attrs/labels", "/attrs/owner/id", "/tags/env"];

fn planning(request: &Value, dialect: Dialect) -> PlanResourcesRequest {
    let wire = to_wire(request);
    PlanResourcesRequest {
        subject: wire.subject,
        action: wire.action.unwrap(),
        resource_type: wire.resource.unwrap().r#type,
        context: wire.context,
        tenant: wire.tenant.unwrap_or_default(),
        application: wire.application.unwrap_or_default(),
        relationships: wire.relationships,
        sql: Some(v1::SqlOptions {
            dialect: dialect.into(),
            columns: [("attrs.level".to_owned(), "the \"le`vel".to_owned())].into(),
            ..Default::default()
        }),
    }
}

fn cells(row: &Value) -> [Value; 7] {
    FIELDS.map(|field| row.pointer(field).cloned().unwrap_or(Value::Null))
}

fn on_sqlite(rows: &[Value], plans: &[PlanResourcesResponse]) -> Vec<Vec<usize>> {
    let bound = |value: &Value| match value {
        Value::Null => rusqlite::types::Value::Null,
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => number.as_i64().map_or_else(|| number.as_f64().into(), Into::into),
        Value::String(text) => text.clone().into(),
        list => list.to_string().into(),
    };
    let database = rusqlite::Connection::open_in_memory().unwrap();
    let columns = r#"id TEXT, dept TEXT COLLATE NOCASE, "the ""le`vel" REAL, locked INTEGER, labels TEXT, "owner.id" TEXT, env TEXT COLLATE NOCASE"#;
    database.execute(&format!("CREATE TABLE t ({columns})"), []).unwrap();
    for row in rows {
        database
            .execute(
                "INSERT INTO t VALUES (?, ?, ?, ?, ?, ?, ?)",
                rusqlite::params_from_iter(cells(row).iter().map(bound)),
            )
            .unwrap();
    }
    let select = |plan: &PlanResourcesResponse| {
        let mut query = database.prepare(&format!("SELECT rowid - 1 FROM t WHERE {} ORDER BY 1", plan.sql)).unwrap();
        let params = rusqlite::params_from_iter(plan.params.iter().map(|param| bound(&from_value(param))));
        query.query_map(params, |row| row.get::<_, u32>(0)).unwrap().map(|number| number.unwrap() as usize).collect()
    };
    plans.iter().map(select).collect()
}

fn psql(script: &str) -> Vec<Vec<usize>> {
    let database = std::env::var("SAYSO_TEST_POSTGRES").expect("SAYSO_TEST_POSTGRES names the database to use");
    let mut psql = Command::new("psql")
        .args([&database, "-XAtq", "-v", "ON_ERROR_STOP=1"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("psql is installed");
    psql.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
    let output = psql.wait_with_output().unwrap();
    assert!(output.status.success(), "{script}");
    String::from_utf8(output.stdout).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn literal(value: &Value) -> String {
    match value {
        Value::Null => "NULL".to_owned(),
        Value::String(text) => format!("'{}'", text.replace('\'', "''")),
        Value::Array(items) => format!("ARRAY[{}]::text[]", items.iter().map(literal).collect::<Vec<_>>().join(", ")),
        other => format!("'{other}'"),
    }
}

fn selecting(plan: &PlanResourcesResponse) -> String {
    let params: Vec<String> = plan.params.iter().map(|param| literal(&from_value(param))).collect();
    let params = if params.is_empty() { String::new() } else { format!("({})", params.join(", ")) };
    format!(
        "PREPARE q AS SELECT to_json(ARRAY(SELECT n FROM t WHERE {} ORDER BY n)); EXECUTE q{params}; DEALLOCATE q;\n",
        plan.sql
    )
}

fn on_postgres(rows: &[Value], plans: &[PlanResourcesResponse]) -> Vec<Vec<usize>> {
    let columns = r#"n int, id text, dept varchar(20), "the ""le`vel" numeric(4, 2), locked boolean, labels text[], "owner.id" text, env text"#;
    let inserts = rows
        .iter()
        .enumerate()
        .map(|(n, row)| format!("INSERT INTO t VALUES ({n}, {});\n", cells(row).each_ref().map(literal).join(", ")));
    psql(
        &[format!("CREATE TEMP TABLE t ({columns});\n")]
            .into_iter()
            .chain(inserts)
            .chain(plans.iter().map(selecting))
            .collect::<String>(),
    )
}

type Database = fn(&[Value], &[PlanResourcesResponse]) -> Vec<Vec<usize>>;

async fn plans_select_what_check_allows(dialect: Dialect, database: Database) {
    let (mut partial, mut refused) = (0, 0);
    for seed in 0..120 {
        let mut generator = Generator::new(seed, Style::Plannable);
        let mut documents = generator.directory();
        if seed % 2 == 0 {
            let attrs =
                json!({ "dept": "string", "level": "number", "locked": "boolean", "labels": "list", "owner": "map" });
            documents.push(json!({ "types": { "doc": { "attrs": attrs } } }));
        }
        let dir = Dir::of_documents(&documents);
        let (sidecar, policies, kind) = (Sidecar::start(dir.path(), "").await, dir.load(), generator.pick(&TYPES));
        let rows: Vec<Value> = (0..ROWS).map(|_| generator.resource(kind)).collect();
        let (mut plans, mut allowed) = (Vec::new(), Vec::new());
        for _ in 0..12 {
            let request = with(generator.request(), json!({ "resource": { "type": kind } }));
            let plan = match sidecar.client().plan_resources(planning(&request, dialect)).await {
                Ok(plan) => plan.into_inner(),
                Err(status) => {
                    assert!(
                        status.code() == tonic::Code::FailedPrecondition && status.message().starts_with("rule `"),
                        "seed {seed}: {status}"
                    );
                    refused += 1;
                    continue;
                }
            };
            let wanted: Vec<usize> = (0..ROWS)
                .filter(|n| check(&policies, &with(request.clone(), json!({ "resource": rows[*n] }))).allowed)
                .collect();
            let condition = from_value(plan.condition.as_ref().unwrap());
            for (n, row) in rows.iter().enumerate() {
                let is_selected =
                    naive::condition(&condition, &json!({ "resource": row }), Mode::default()) == Some(true);
                assert!(
                    is_selected == wanted.contains(&n),
                    "seed {seed}: selected is {is_selected}\n{row}\n{condition}\n{request}\n{}",
                    json!(documents)
                );
            }
            partial += usize::from((1..ROWS).contains(&wanted.len()));
            plans.push(plan);
            allowed.push(wanted);
        }
        let selected = database(&rows, &plans);
        assert_eq!(selected.len(), plans.len());
        for ((selected, wanted), plan) in selected.iter().zip(&allowed).zip(&plans) {
            let wrong = (0..ROWS)
                .find(|n| selected.contains(n) != wanted.contains(n))
                .map(|n| (wanted.contains(&n), rows[n].to_string()));
            assert!(
                wrong.is_none(),
                "seed {seed}: {wrong:?}\n{}\n{}\n{:?}",
                plan.text,
                plan.sql,
                plan.params.iter().map(from_value).collect::<Vec<_>>()
            );
        }
    }
    assert!(
        partial > 250 && refused < 20,
        "the cases are lopsided: {partial} select some rows, {refused} were refused"
    );
}

#[tokio::test]
async fn a_plan_selects_what_check_allows_as_a_condition_and_on_sqlite() {
    plans_select_what_check_allows(Dialect::Sqlite, on_sqlite).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL; .ci/run starts it"]
async fn a_plan_selects_what_check_allows_on_postgres() {
    plans_select_what_check_allows(Dialect::Postgres, on_postgres).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL; .ci/run starts it"]
async fn times_compare_as_instants_on_postgres() {
    let dir = Dir::new([(
        "p.yaml",
        "rules: [{effect: permit, actions: [read], resource: doc, condition: {after: [$resource.attrs.expires, $context.now]}}]",
    )]);
    let request = with(
        asking("read"),
        json!({ "resource": { "type": "doc" }, "context": { "now": "2026-06-01T12:00:00+02:00" } }),
    );
    let plan = Sidecar::start(dir.path(), "")
        .await
        .client()
        .plan_resources(planning(&request, Dialect::Postgres))
        .await
        .unwrap()
        .into_inner();
    let table = "SET timezone = 'Asia/Tokyo'; CREATE TEMP TABLE t (n int, expires timestamp);
                 INSERT INTO t VALUES (0, '2026-06-01 10:00'), (1, '2026-06-01 10:00:00.000001'), (2, NULL);";
    assert_eq!(psql(&format!("{table}{}", selecting(&plan))), [[1]]);
}

#[tokio::test]
async fn permissions_agree_with_check() {
    let mut seen = [0; 4];
    for seed in 0..60 {
        let mut generator = Generator::new(seed, Style::Everything);
        let dir = Dir::of_documents(&generator.directory().iter().map(crate::generate::rendered).collect::<Vec<_>>());
        let (sidecar, policies, request) = (Sidecar::start(dir.path(), "").await, dir.load(), generator.request());
        let PlanResourcesRequest { subject, context, tenant, application, relationships, .. } =
            planning(&request, Dialect::Sqlite);
        let listing =
            v1::ListPermissionsRequest { subject, context, tenant, application, relationships, ..Default::default() };
        let answer = |action: &str, resource: &Value| {
            check(&policies, &with(request.clone(), json!({ "action": action, "resource": resource })))
        };

        for permission in sidecar.client().list_permissions(listing.clone()).await.unwrap().into_inner().permissions {
            let allowed = (0..20)
                .filter(|_| answer(&permission.action, &generator.resource(&permission.resource_type)).allowed)
                .count();
            match permission.access() {
                Access::Allowed => assert!(allowed == 20 && permission.via.is_some(), "seed {seed}: {permission:?}"),
                Access::Denied => assert_eq!(allowed, 0, "seed {seed}: {permission:?}"),
                _ => assert!(
                    !permission.condition.is_empty() && !permission.policy_id.is_empty(),
                    "seed {seed}: {permission:?}"
                ),
            }
            seen[permission.access as usize] += 1;
        }
        let of_one = v1::ListPermissionsRequest { resource: to_wire(&request).resource, ..listing };
        for permission in sidecar.client().list_permissions(of_one).await.unwrap().into_inner().permissions {
            let wanted = answer(&permission.action, &request["resource"]);
            let access = if wanted.allowed { Access::Allowed } else { Access::Denied };
            assert_eq!(
                (permission.access(), permission.policy_id, permission.via),
                (access, wanted.policy_id, wanted.via),
                "seed {seed}"
            );
        }
    }
    assert!(seen[1..].iter().all(|count| *count > 50), "the cases are lopsided: {seen:?}");
}

#[test]
fn what_cannot_be_expressed_exactly_is_an_error_that_names_the_rule() {
    let many: Vec<String> = (0..10_001).map(|n| format!("doc:{n}#owner@user:ana")).collect();
    let cases = [
        ("{matches: [$resource.attrs.title, '^a']}", "regular expressions"),
        ("{before: [$resource.attrs.due, $context.now]}", "times"),
        ("{'==': [$resource.attrs.env, $resource.tags.env]}", "both be the column"),
        ("{rel: owner}", "limit of 10000"),
    ];
    for (condition, words) in cases {
        let policy = format!(
            "{{id: p, rules: [{{id: tricky, effect: permit, actions: [read], resource: doc, condition: {condition}}}]}}"
        );
        let dir = Dir::new([("p.yaml", policy), ("d.json", json!({ "relationships": many }).to_string())]);
        let ran = dir.run("plan --policies . --subject ana --action read --resource doc --sql sqlite --json");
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
        "rules: [{effect: permit, actions: [read], resource: doc, condition: {'>': [$resource.attrs.size, 5]}}]",
    )]);
    let plan = dir.run("plan --policies . --subject ana --action read --resource doc --sql sqlite --json").json();
    let count = |table: &str| {
        let query = format!("SELECT count(*) FROM ({table}) WHERE {}", plan["sql"].as_str().unwrap());
        rusqlite::Connection::open_in_memory()
            .unwrap()
            .query_row(&query, [plan["params"][0].as_i64()], |row| row.get::<_, u32>(0))
    };
    assert_eq!(count("SELECT 6 AS size UNION ALL SELECT 'text' UNION ALL SELECT 9007199254740993").unwrap(), 1);
    assert!(count("SELECT 6 AS other").is_err());
}
