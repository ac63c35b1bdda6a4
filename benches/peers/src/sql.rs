//! A plan's SQL beside the query that a person would write, on PostgreSQL.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use bytes::BytesMut;
use postgres::types::{Format, IsNull, ToSql, Type, to_sql_checked};
use serde_json::{Value, json};

use crate::database::Database;
use crate::report::Target::Within;
use crate::report::{Report, Unit::Seconds};
use crate::timing::{Contestant, race};

const TABLE: &str = "
    CREATE TABLE t AS SELECT n::bigint AS id, md5((n % 10000)::text)::uuid AS owner, 'team' || n % 10000 AS team,
        (n * 7919 % 100000)::integer AS total, timestamptz '2026-01-01 00:00Z' + n * interval '1 minute' AS created,
        ARRAY['user' || n % 10000, 'user' || n % 9973] AS readers, jsonb_build_object('region', 'r' || n % 10000) AS meta
    FROM generate_series(1::bigint, 300000) n;
    CREATE INDEX ON t (id); CREATE INDEX ON t (owner); CREATE INDEX ON t (team); CREATE INDEX ON t (total);
    CREATE INDEX ON t (created); CREATE INDEX ON t USING gin (readers); CREATE INDEX ON t USING gin (meta);
    ANALYZE t";
const TYPES: [&str; 7] = [
    "id=bigint",
    "owner=uuid",
    "team=text",
    "total=integer",
    "created=timestamptz",
    "readers=text[]",
    "meta=jsonb",
];
const OWNER: &str = "8f14e45f-ceea-167a-5a36-dedd4bea2543";

/// The rows that a relationship shares with `OWNER`.
const SHARED_IDS: [&str; 5] = ["7", "7007", "70007", "170007", "270007"];

/// One row of the report.
struct Case {
    name: &'static str,
    /// The condition of the rule from which a plan is made.
    condition: &'static str,
    /// The `WHERE` clause that a person would write for it, with `values` as its parameters.
    filter: &'static str,
    values: &'static [&'static str],
}

const CASES: [Case; 7] = [
    Case {
        name: "a uuid",
        condition: "resource.attrs.owner == subject.id",
        filter: "owner = $1",
        values: &[OWNER],
    },
    Case {
        name: "a string",
        condition: "resource.attrs.team == subject.attrs.team",
        filter: "team = $1",
        values: &["team7"],
    },
    Case {
        name: "a list of ids",
        condition: "rel('viewer')",
        filter: "id IN ($1, $2, $3, $4, $5)",
        values: &SHARED_IDS,
    },
    Case {
        name: "a range",
        condition: "resource.attrs.total > 500 && resource.attrs.total <= 510",
        filter: "total > $1 AND total <= $2",
        values: &["500", "510"],
    },
    Case {
        name: "a time",
        condition: "now - timestamp(resource.attrs.created) < duration('1h')",
        filter: "created > $1",
        values: &["2026-07-28T07:00:00Z"],
    },
    Case {
        name: "an array",
        condition: "subject.attrs.name in resource.attrs.readers",
        filter: "readers @> ARRAY[$1]",
        values: &["user7"],
    },
    Case {
        name: "a path into JSON",
        condition: "resource.attrs.meta.region == subject.attrs.region",
        filter: "meta @> $1",
        values: &[r#"{"region": "r7"}"#],
    },
];

/// Sent as text, as most drivers do.
#[derive(Debug)]
struct Parameter(String);

impl ToSql for Parameter {
    fn to_sql(
        &self,
        _: &Type,
        out: &mut BytesMut,
    ) -> Result<IsNull, Box<dyn std::error::Error + Sync + Send>> {
        out.extend_from_slice(self.0.as_bytes());
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        Format::Text
    }

    to_sql_checked!();
}

/// The `WHERE` clause and the parameters that `sayso plan` gives for a rule with this condition.
fn planned(sayso: &Path, condition: &str) -> Result<(String, Vec<String>)> {
    let directory = tempfile::tempdir()?;
    let shared: Vec<String> = SHARED_IDS
        .iter()
        .map(|id| format!("doc:{id}#viewer@user:{OWNER}"))
        .collect();
    let rule = json!({
        "effect": "permit",
        "actions": ["read"],
        "resource": "doc",
        "condition": condition,
    });
    std::fs::write(
        directory.path().join("p.json"),
        json!([{ "rules": [rule] }, { "relationships": shared }]).to_string(),
    )?;
    let request = json!({
        "subject": { "id": OWNER, "attrs": { "team": "team7", "name": "user7", "region": "r7" } },
        "action": "read",
        "resource": { "type": "doc" },
        "context": { "now": "2026-07-28T08:00:00Z" },
    });
    let mut command = Command::new(sayso);
    command.args([
        "plan",
        "--json",
        "--sql",
        "postgres",
        "--request",
        &request.to_string(),
        "--policies",
    ]);
    let output = command
        .arg(directory.path())
        .args(TYPES.iter().flat_map(|column| ["--column-type", column]))
        .output()?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let plan: Value = serde_json::from_slice(&output.stdout)?;
    let text = |value: &Value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
    };
    Ok((
        text(&plan["sql"]),
        plan["params"]
            .as_array()
            .context("it has parameters")?
            .iter()
            .map(text)
            .collect(),
    ))
}

/// A function that runs the query and returns the sorted ids. Each run parses and plans the query
/// anew, since a plan's text differs from one subject to the next.
fn selecting(
    database: &Database,
    (filter, values): (String, Vec<String>),
) -> Result<impl FnMut() -> Result<Vec<i64>>> {
    let mut client = database.connect()?;
    let query = format!("SELECT id FROM t WHERE {filter}");
    let values: Vec<Parameter> = values.into_iter().map(Parameter).collect();
    Ok(move || {
        let values: Vec<_> = values
            .iter()
            .map(|value| (value as &(dyn ToSql + Sync), Type::UNKNOWN))
            .collect();
        let mut ids: Vec<i64> = client
            .query_typed(&query, &values)?
            .iter()
            .map(|row| row.get(0))
            .collect();
        ids.sort_unstable();
        Ok(ids)
    })
}

pub fn sql(sayso: &Path, report: &mut Report) -> Result<()> {
    let database = Database::start()?;
    database.connect()?.batch_execute(TABLE)?;
    for Case {
        name,
        condition,
        filter,
        values,
    } in CASES
    {
        let by_hand = (
            filter.to_owned(),
            values.iter().map(ToString::to_string).collect(),
        );
        let mut ours = selecting(&database, planned(sayso, condition)?)?;
        let mut theirs = selecting(&database, by_hand)?;
        let wanted = theirs()?;
        ensure!(
            !wanted.is_empty() && ours()? == wanted,
            "the plan for {name} selects other rows"
        );
        let mut contestants: [Contestant<'_>; 2] =
            [Box::new(|_| ours().is_ok()), Box::new(|_| theirs().is_ok())];
        let times = race(&mut contestants, 1);
        report.add(
            format!("A plan's query, 300,000 rows: {name}"),
            times[0],
            ("by hand", times[1]),
            Seconds,
            Within(1.5),
        );
    }
    Ok(())
}
