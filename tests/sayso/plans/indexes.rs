//! With a column's type, the database answers a plan from an index.

use sayso::v1::SqlOptions;
use sayso::v1::sql_options::Dialect;
use serde_json::json;

use super::client::plans;
use super::databases;
use crate::support::*;

const UUID: &str = "0e37df36-f698-11e6-8dd4-cb9ced3df976";
/// Conditions on a column `X`, for each kind of type.
const TEXT: [&str; 2] = ["X == 'a'", "X in ['a', 'b']"];
const UUIDS: [&str; 2] = ["X == 'UUID'", "X in ['UUID', 'no uuid']"];
const NUMBER: [&str; 4] = ["X == 7", "X in [7, 8]", "X > 6.5 && X <= 9", "X >= 4990"];
const TIME: [&str; 2] = ["timestamp(X) > now", "now - timestamp(X) < duration('24h')"];

/// A column's type, how its table is filled, and the conditions on the column `X`.
///
/// The second part is the SQL for the value of row `n`, or in SQLite a collation. A type that
/// starts with `id ` is that of the resource's id, and any other that of an attribute.
type Case<'a> = (&'a str, &'a str, &'a [&'a str]);

/// Plans each condition of each case. `explain` makes a table with an index and returns the
/// database's plan for the query, which must contain `sign`.
fn each_is_indexed(
    dialect: Dialect,
    cases: &[Case],
    explain: impl Fn(&Case, &sayso::v1::PlanResourcesResponse) -> String,
    sign: &str,
) {
    for case @ (kind, _, conditions) in cases {
        let (field, kind) = kind
            .strip_prefix("id ")
            .map_or(("attrs.x", *kind), |kind| ("id", kind));
        let rule = |(n, condition): (usize, &&str)| {
            let condition = condition
                .replace("UUID", UUID)
                .replace('X', &format!("resource.{field}"));
            json!({
                "effect": "permit",
                "actions": [n.to_string()],
                "resource": "doc",
                "condition": condition,
            })
        };
        let dir = Dir::of_documents(&[
            json!({ "rules": conditions.iter().enumerate().map(rule).collect::<Vec<_>>() }),
        ]);
        let request = |n: usize| {
            json!({
                "subject": { "id": "ana" },
                "action": n.to_string(),
                "resource": { "type": "doc" },
            })
        };
        let options = SqlOptions {
            dialect: dialect.into(),
            columns: [(field.to_owned(), "x".to_owned())].into(),
            column_types: [(field.to_owned(), kind.to_owned())].into(),
            ..Default::default()
        };
        for plan in plans(
            &dir,
            &(0..conditions.len()).map(request).collect::<Vec<_>>(),
            Some(&options),
        ) {
            let plan = plan.unwrap();
            let case = (kind, case.1, case.2);
            let said = explain(&case, &plan);
            assert!(
                said.contains(sign),
                "{kind}: {}\n{}\n{said}",
                plan.text,
                plan.sql
            );
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL; .ci/run starts it"]
fn postgres_uses_an_index() {
    let at = "timestamp '2020-01-01' + n * interval '1 hour'";
    let has_text = [
        "'a' in X",
        "sets.intersects(X, ['a', 'b'])",
        "sets.contains(X, ['a', 'b'])",
    ];
    let cases: &[Case] = &[
        ("text", "n", &TEXT),
        ("varchar(20)", "n", &TEXT),
        ("citext", "n::text", &TEXT),
        ("uuid", "md5(n::text)::uuid", &UUIDS),
        (
            "pg_temp.mood",
            "CASE n WHEN 1 THEN 'a' ELSE 'c' END::pg_temp.mood",
            &TEXT,
        ),
        ("id bigint", "n", &["X == '7'", "X in ['7', '8', 'x']"]),
        ("id uuid", "md5(n::text)::uuid", &UUIDS),
        ("smallint", "n", &NUMBER),
        ("bigint", "n", &NUMBER),
        ("numeric", "n", &NUMBER),
        ("numeric(8,2)", "n", &NUMBER),
        ("real", "n", &NUMBER),
        ("double precision", "n", &NUMBER),
        ("boolean", "n = 1", &["X"]),
        ("timestamptz", at, &TIME),
        ("timestamp", at, &TIME),
        ("date", at, &TIME),
        ("text", at, &TIME),
        ("bigint", "n", &TIME),
        ("text[]", "ARRAY[n]", &has_text),
        ("varchar[]", "ARRAY[n]", &has_text),
        ("integer[]", "ARRAY[n]", &["7 in X"]),
        ("uuid[]", "ARRAY[md5(n::text)::uuid]", &["'UUID' in X"]),
        (
            "jsonb",
            "jsonb_build_object('k', n::text)",
            &[
                "X.k == 'a'",
                "X.k in ['a', 'b']",
                "sets.contains(X.k, ['a'])",
            ],
        ),
    ];
    let explain = |(kind, value, _): &Case, plan: &_| {
        let method = if kind.ends_with("[]") || *kind == "jsonb" {
            "gin"
        } else {
            "btree"
        };
        let table = format!(
            "CREATE TYPE pg_temp.mood AS ENUM ('a', 'c'); CREATE TEMP TABLE t (n int, x {kind});
             INSERT INTO t SELECT n, {value} FROM generate_series(1, 5000) n;
             CREATE INDEX ON t USING {method} (x); ANALYZE t; SET enable_seqscan = off;"
        );
        let query = databases::bound(Dialect::Postgres, "EXPLAIN", &query(plan), plan);
        databases::run(Dialect::Postgres, &(table + &query)).join("\n")
    };
    each_is_indexed(Dialect::Postgres, cases, explain, "Index Cond");
}

fn query(plan: &sayso::v1::PlanResourcesResponse) -> String {
    format!("SELECT n FROM t WHERE {}", plan.sql)
}

#[test]
#[ignore = "needs MariaDB; .ci/run starts it"]
fn mariadb_uses_an_index() {
    let at = "'2020-01-01' + INTERVAL seq HOUR";
    let cases: &[Case] = &[
        ("varchar(20)", "seq", &TEXT),
        ("uuid", "uuid()", &UUIDS),
        ("enum('a','b','c')", "IF(seq = 1, 'a', 'c')", &TEXT),
        ("id bigint", "seq", &["X == '7'", "X in ['7', '8', 'x']"]),
        ("bigint", "seq", &NUMBER),
        ("decimal(20,2)", "seq", &NUMBER),
        ("float", "seq", &NUMBER),
        ("double", "seq", &NUMBER),
        ("tinyint(1)", "seq = 1", &["X"]),
        ("datetime", at, &TIME),
        ("timestamp", at, &TIME),
        ("date", at, &TIME),
        ("varchar(30)", at, &TIME),
        ("bigint", "seq", &TIME),
    ];
    let explain = |(kind, value, _): &Case, plan: &_| {
        let table = format!(
            "SET time_zone = '+00:00'; CREATE TEMPORARY TABLE t (n int, x {kind}, \
             INDEX by_x (x)); INSERT INTO t SELECT seq, {value} FROM seq_1_to_5000;"
        );
        databases::run(
            Dialect::Mysql,
            &(table + &databases::bound(Dialect::Mysql, "EXPLAIN", &query(plan), plan)),
        )
        .join("\n")
    };
    // The index is among the possible keys, and is the one that is chosen.
    each_is_indexed(Dialect::Mysql, cases, explain, "by_x\tby_x");
}

#[test]
fn sqlite_uses_an_index() {
    let cases: &[Case] = &[
        ("text", "", &TEXT),
        ("text", "COLLATE NOCASE", &TEXT),
        ("id integer", "", &["X == '7'", "X in ['7', '8', 'x']"]),
        ("integer", "", &NUMBER),
        ("real", "", &NUMBER),
        ("boolean", "", &["X"]),
        ("text", "", &TIME),
        ("integer", "", &TIME),
    ];
    let explain = |(kind, collation, _): &Case, plan: &_| {
        let database = rusqlite::Connection::open_in_memory().unwrap();
        database
            .execute_batch(&format!(
                "CREATE TABLE t (n int, x {kind} {collation}); CREATE INDEX by_x ON t (x)"
            ))
            .unwrap();
        let mut explained = database
            .prepare(&format!("EXPLAIN QUERY PLAN {}", query(plan)))
            .unwrap();
        explained
            .query_map(databases::sqlite_params(plan), |row| {
                row.get::<_, String>(3)
            })
            .unwrap()
            .map(Result::unwrap)
            .collect()
    };
    each_is_indexed(Dialect::Sqlite, cases, explain, "SEARCH t USING INDEX by_x");
}
