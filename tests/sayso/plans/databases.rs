//! Runs plans on the real databases. `.ci/run` starts the two servers, and names them in the
//! environment.

use std::io::Write;
use std::process::{Command, Stdio};

use sayso::v1::PlanResourcesResponse;
use sayso::v1::sql_options::Dialect;
use serde_json::Value;

use crate::support::from_value;

/// A value as SQL text. PostgreSQL gets every value in quotes, so that it infers the type as it
/// does for a parameter.
pub fn literal(dialect: Dialect, value: &Value) -> String {
    let hex = |text: &str| {
        text.bytes()
            .map(|byte| format!("{byte:02x}"))
            .collect::<String>()
    };
    match (value, dialect) {
        (Value::Null, _) => "NULL".to_owned(),
        (Value::String(text), Dialect::Mysql) => format!("_utf8mb4 x'{}'", hex(text)),
        (Value::String(text), _) => format!("'{}'", text.replace('\'', "''")),
        (Value::Number(number), _) if number.as_f64().unwrap().fract() == 0.0 => {
            let whole = format!("{:.0}", number.as_f64().unwrap());
            if dialect == Dialect::Postgres {
                format!("'{whole}'")
            } else {
                whole
            }
        }
        (other, Dialect::Postgres) => format!("'{other}'"),
        (other, _) => other.to_string(),
    }
}

/// `psql` or `mariadb`, set to print bare rows and to stop at an error.
fn client_command(dialect: Dialect) -> Command {
    let variable =
        |name| std::env::var(name).unwrap_or_else(|_| panic!("{name} names the database to use"));
    if dialect == Dialect::Postgres {
        let mut command = Command::new("psql");
        command.arg(variable("SAYSO_TEST_POSTGRES"));
        command.args(["-XAtq", "-v", "ON_ERROR_STOP=1"]);
        command
    } else {
        let mut command = Command::new("mariadb");
        command.args(["--no-defaults", "-NB", "-uroot"]);
        command.arg("--default-character-set=utf8mb4");
        command.args(["-S", &variable("SAYSO_TEST_MARIADB"), "sayso"]);
        command
    }
}

/// The lines that a script prints on PostgreSQL or MariaDB.
pub fn run(dialect: Dialect, script: &str) -> Vec<String> {
    let mut client = client_command(dialect)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("its client is installed");
    let mut input = client.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || input.write_all(script.as_bytes()));
        client.wait_with_output().unwrap()
    });
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(str::to_owned)
        .collect()
}

/// A statement of PostgreSQL or MariaDB that binds the plan's parameters to `query`. `before` is
/// `EXPLAIN`, or empty.
pub fn bound(dialect: Dialect, before: &str, query: &str, plan: &PlanResourcesResponse) -> String {
    let params = plan
        .params
        .iter()
        .map(|param| literal(dialect, &from_value(param)))
        .collect::<Vec<_>>()
        .join(", ");
    let around = |before, after| {
        if params.is_empty() {
            String::new()
        } else {
            format!("{before}{params}{after}")
        }
    };
    match dialect {
        Dialect::Postgres => format!(
            "PREPARE q AS {query}; {before} EXECUTE q{}; DEALLOCATE q;\n",
            around("(", ")")
        ),
        _ => format!(
            "EXECUTE IMMEDIATE {}{};\n",
            literal(dialect, &format!("{before} {query}").into()),
            around(" USING ", "")
        ),
    }
}

pub fn sqlite_params(plan: &PlanResourcesResponse) -> impl rusqlite::Params {
    rusqlite::params_from_iter(plan.params.iter().map(|param| {
        match from_value(param) {
            Value::String(text) => rusqlite::types::Value::from(text),
            number => number
                .as_i64()
                .map_or_else(|| number.as_f64().into(), Into::into),
        }
    }))
}

/// For each plan, the `n` of the rows of `t` that it selects. `setup` makes that table.
pub fn select(dialect: Dialect, setup: &str, plans: &[PlanResourcesResponse]) -> Vec<Vec<usize>> {
    let query = |plan: &PlanResourcesResponse| {
        let numbers = if dialect == Dialect::Postgres {
            "string_agg(n::text, ',')"
        } else {
            "group_concat(n)"
        };
        format!("SELECT coalesce({numbers}, '') FROM t WHERE {}", plan.sql)
    };
    let lines = if dialect == Dialect::Sqlite {
        let database = rusqlite::Connection::open_in_memory().unwrap();
        database.execute_batch(setup).unwrap();
        plans
            .iter()
            .map(|plan| {
                database
                    .query_row(&query(plan), sqlite_params(plan), |row| row.get(0))
                    .unwrap()
            })
            .collect()
    } else {
        let mut script = setup.to_owned();
        for plan in plans {
            script += &bound(dialect, "", &query(plan), plan);
        }
        run(dialect, &script)
    };
    assert_eq!(lines.len(), plans.len());
    lines
        .iter()
        .map(|line| {
            line.split_terminator(',')
                .map(|number| number.parse().unwrap())
                .collect()
        })
        .collect()
}
