//! A plan selects exactly the rows that Check allows, and a list of permissions agrees with Check.

mod databases;
mod edges;
mod indexes;
mod options;
mod tables;

use std::cell::Cell;
use std::mem::discriminant;

use sayso::v1::permission::Access;
use sayso::v1::sql_options::Dialect;
use sayso::v1::{self, PlanResourcesRequest, PlanResourcesResponse};
use serde_json::{Value, json};

use self::tables::Table;
use crate::generate::{Case, Generator, Style, for_all};
use crate::support::*;

fn planning(request: &Value, sql: Option<v1::SqlOptions>) -> PlanResourcesRequest {
    let wire = to_wire(request);
    PlanResourcesRequest {
        subject: wire.subject,
        action: wire.action.unwrap(),
        token: wire.token,
        resource_type: wire.resource.unwrap().r#type,
        context: wire.context,
        tenant: wire.tenant.unwrap_or_default(),
        application: wire.application.unwrap_or_default(),
        relationships: wire.relationships,
        sql,
    }
}

/// A plan for each request, unless it is refused.
fn plans(
    dir: &Dir,
    requests: &[Value],
    sql: Option<&v1::SqlOptions>,
) -> Vec<Option<PlanResourcesResponse>> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
        .block_on(async {
            let (sidecar, mut plans) = (Sidecar::start(dir.path(), "").await, Vec::new());
            for request in requests {
                let answer = sidecar
                    .client()
                    .plan_resources(planning(request, sql.cloned()))
                    .await;
                let is_refusal = |it: &tonic::Status| {
                    it.code() == tonic::Code::FailedPrecondition
                        && it.message().starts_with("rule `")
                };
                assert!(answer.as_ref().err().is_none_or(is_refusal), "{answer:?}");
                plans.push(answer.ok().map(tonic::Response::into_inner));
            }
            plans
        })
}

fn has_odd_scalar(row: &Value) -> bool {
    let usual = [
        ("dept", json!("")),
        ("owner/id", json!("")),
        ("level", json!(0)),
        ("locked", json!(true)),
        ("labels", json!("")),
    ];
    let is_odd = |value: &Value, usual: &Value| {
        let is_scalar =
            |value: &&Value| value.is_string() || value.is_number() || value.is_boolean();
        let is_unusual = |value: &Value| discriminant(value) != discriminant(usual);
        crate::naive::items(value)
            .into_iter()
            .filter(is_scalar)
            .any(is_unusual)
    };
    usual.iter().any(|(key, usual)| {
        row.pointer(&format!("/attrs/{key}"))
            .is_some_and(|value| is_odd(value, usual))
    })
}

fn generate_case(generator: &mut Generator) -> Value {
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

/// The tests of the clients' ORM filters read these from `target/tmp/plan-cases.json`.
#[test]
fn the_cases_for_the_clients_load() {
    let case = |seed| {
        let mut case = generate_case(&mut Generator::new(seed, Style::Plannable));
        let written: Vec<Value> = case["documents"]
            .as_array()
            .unwrap()
            .iter()
            .map(crate::generate::rendered)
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

/// Holds the rows that `select` gives for each plan to Check. The table, if any, says which rows there can be.
fn plans_select_what_check_allows(
    dialect: Option<Dialect>,
    select: impl Fn(&Case, Option<&Table>, &[Value], &[PlanResourcesResponse]) -> Vec<Vec<usize>>,
) {
    let (partial, refused) = (Cell::new(0), Cell::new(0));
    for_all(150, Style::Plannable, generate_case, |case, policies| {
        let seed = case
            .list("table")
            .first()
            .and_then(Value::as_u64)
            .unwrap_or(0);
        let table = dialect.map(|dialect| Table::new(dialect, seed));
        let fit = |row: &Value| {
            table
                .as_ref()
                .map_or_else(|| row.clone(), |table| table.fit(row.clone()))
        };
        let rows: Vec<Value> = case.list("rows").iter().map(fit).collect();
        let made = plans(
            &case.dir(),
            case.requests(),
            table.as_ref().map(Table::options).as_ref(),
        );
        let (requests, plans): (Vec<_>, Vec<_>) = case
            .requests()
            .iter()
            .zip(made)
            .filter_map(|(request, plan)| Some((request, plan?)))
            .unzip();
        refused.set(refused.get() + case.requests().len() - plans.len());
        for ((request, plan), selected) in
            requests
                .into_iter()
                .zip(&plans)
                .zip(select(case, table.as_ref(), &rows, &plans))
        {
            for (n, row) in rows.iter().enumerate() {
                let mut request = request.clone();
                request["resource"] = row.clone();
                let v1::CheckResponse {
                    allowed: is_allowed,
                    obligations,
                    ..
                } = check(policies, &request);
                let is_named = |it: &v1::Obligation| plan.obligations.contains(&it.r#type);
                assert!(
                    !is_allowed || obligations.iter().all(is_named),
                    "{obligations:?} for {row}"
                );
                // A condition says that a pattern does not match with `!=`, which is unknown between two kinds.
                let is_excused = dialect.is_none() && is_allowed && has_odd_scalar(row);
                assert!(
                    is_allowed == selected.contains(&n) || is_excused,
                    "Check says {is_allowed} of {row}\n{}\n{}\n{}\n{}\n{:?}",
                    plan.text,
                    from_value(plan.condition.as_ref().unwrap()),
                    table.as_ref().map(Table::describe).unwrap_or_default(),
                    plan.sql,
                    plan.params.iter().map(from_value).collect::<Vec<_>>()
                );
            }
            partial.set(partial.get() + usize::from((1..rows.len()).contains(&selected.len())));
        }
    });
    let (partial, refused) = (partial.get(), refused.get());
    assert!(
        partial > 200 && refused * 2 < partial,
        "the cases are lopsided: {partial} select some rows, {refused} were refused"
    );
}

#[test]
fn a_plans_condition_is_true_of_what_check_allows() {
    plans_select_what_check_allows(None, |case, _, rows, plans| {
        let rule = |(n, plan): (usize, &PlanResourcesResponse)| json!({ "effect": "permit", "actions": [format!("a{n}")], "resource": "*", "condition": from_value(plan.condition.as_ref().unwrap()) });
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

/// The actions and types, named by a rule or not, for which this is the narrowest row.
fn stands_for<'a>(permission: &'a v1::Permission, all: &[v1::Permission]) -> Vec<[&'a str; 2]> {
    let covers = |glob: &str, name: &str| {
        glob == name
            || glob
                .strip_suffix('*')
                .is_some_and(|start| name.starts_with(start))
    };
    let narrowness = |glob: &str| (!glob.ends_with('*'), glob.len());
    let narrowest = |[action, kind]: [&str; 2]| {
        let rows = all
            .iter()
            .filter(|it| covers(&it.action, action) && covers(&it.resource_type, kind));
        rows.max_by_key(|it| (narrowness(&it.resource_type), narrowness(&it.action)))
    };
    let actions = [
        "read",
        "edit",
        "share:link",
        "share:other",
        "purge",
        &permission.action,
    ];
    let pairs = actions.into_iter().flat_map(|action| {
        [
            "doc",
            "org:repo",
            "org:other",
            "other",
            &permission.resource_type,
        ]
        .map(|kind| [action, kind])
    });
    pairs
        .filter(|pair| narrowest(*pair) == Some(permission))
        .collect()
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
        let row = |it: &Value| {
            json!([
                it["resource_type"],
                it["action"],
                it["access"],
                it["errors"]
                    .as_array()
                    .map(|all| all.iter().map(|it| &it["attribute"]).collect::<Vec<_>>())
            ])
        };
        listed["permissions"]
            .as_array()
            .unwrap()
            .iter()
            .map(row)
            .collect::<Value>()
    };
    let (note, order) = (
        json!(["note", "*", "conditional", null]),
        json!(["order", "view", "denied", ["subject.attrs.region"]]),
    );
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
                .map(crate::generate::rendered)
                .collect::<Vec<_>>(),
        );
        let (sidecar, policies, request) = (
            Sidecar::start(dir.path(), "").await,
            dir.load(),
            generator.request(),
        );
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
            "{{id: p, rules: [{{id: tricky, effect: permit, actions: [read], resource: doc, condition: {condition}}}]}}"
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
        "rules: [{effect: permit, actions: [read], resource: doc, condition: {'>': [$resource.attrs.size, 5]}}]",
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
