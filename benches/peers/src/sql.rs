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

/// A name, a rule's condition, and the same by hand with its parameters.
const CASES: [(&str, &str, &str, &[&str]); 7] = [
    (
        "a uuid",
        "resource.attrs.owner == subject.id",
        "owner = $1",
        &[OWNER],
    ),
    (
        "a string",
        "resource.attrs.team == subject.attrs.team",
        "team = $1",
        &["team7"],
    ),
    (
        "a list of ids",
        "rel('viewer')",
        "id IN ($1, $2, $3, $4, $5)",
        &["7", "7007", "70007", "170007", "270007"],
    ),
    (
        "a range",
        "resource.attrs.total > 500 && resource.attrs.total <= 510",
        "total > $1 AND total <= $2",
        &["500", "510"],
    ),
    (
        "a time",
        "now - timestamp(resource.attrs.created) < duration('1h')",
        "created > $1",
        &["2026-07-28T07:00:00Z"],
    ),
    (
        "an array",
        "subject.attrs.name in resource.attrs.readers",
        "readers @> ARRAY[$1]",
        &["user7"],
    ),
    (
        "a path into JSON",
        "resource.attrs.meta.region == subject.attrs.region",
        "meta @> $1",
        &[r#"{"region": "r7"}"#],
    ),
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

fn planned(sayso: &Path, condition: &str) -> Result<(String, Vec<String>)> {
    let directory = tempfile::tempdir()?;
    let shared: Vec<String> = CASES[2]
        .3
        .iter()
        .map(|id| format!("doc:{id}#viewer@user:{OWNER}"))
        .collect();
    let rule = json!({ "effect": "permit", "actions": ["read"], "resource": "doc", "condition": condition });
    std::fs::write(
        directory.path().join("p.json"),
        json!([{ "rules": [rule] }, { "relationships": shared }]).to_string(),
    )?;
    let request = json!({
        "subject": { "id": OWNER, "attrs": { "team": "team7", "name": "user7", "region": "r7" } },
        "action": "read", "resource": { "type": "doc" }, "context": { "now": "2026-07-28T08:00:00Z" },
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
        .args(TYPES.iter().flat_map(|it| ["--column-type", it]))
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

/// Each run parses and plans the query anew, since a plan's text differs from one subject to the next.
fn selecting(
    database: &Database,
    (filter, values): (String, Vec<String>),
) -> Result<impl FnMut() -> Result<Vec<i64>>> {
    let (mut client, query) = (
        database.connect()?,
        format!("SELECT id FROM t WHERE {filter}"),
    );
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
    for (name, condition, filter, values) in CASES {
        let by_hand = (
            filter.to_owned(),
            values.iter().map(ToString::to_string).collect(),
        );
        let (mut ours, mut theirs) = (
            selecting(&database, planned(sayso, condition)?)?,
            selecting(&database, by_hand)?,
        );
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
