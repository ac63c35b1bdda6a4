//! A table for generated resources, with a type chosen for each of its columns.

use sayso::v1::SqlOptions;
use sayso::v1::sql_options::Dialect::{self, Mysql, Postgres, Sqlite};
use serde_json::{Value, json};

use super::databases::literal;

/// Each field, and the types that its column may have in PostgreSQL, SQLite and MariaDB. `blind` ignores letter case.
const FIELDS: [(&str, [&str; 3]); 9] = [
    (
        "id",
        [
            "text|blind|bigint|uuid",
            "text|blind|integer",
            "varchar(40)|bigint|uuid",
        ],
    ),
    (
        "attrs.dept",
        [
            "text|blind|varchar(40)|citext|char(5)|dept|uuid|jsonb",
            "text|blind|any|json",
            "varchar(40)|varchar(40) character set latin1|varchar(40) character set utf8mb4|text|enum|uuid|json",
        ],
    ),
    (
        "attrs.level",
        [
            "smallint|bigint|numeric|numeric(4,2)|real|double precision|jsonb",
            "integer|real|numeric|any|json",
            "int|bigint|decimal(20,2)|decimal(4,2)|float|double|json",
        ],
    ),
    (
        "attrs.locked",
        ["boolean|json", "boolean|json", "tinyint(1)|json"],
    ),
    (
        "attrs.labels",
        [
            "text[]|varchar[]|blind[]|integer[]|uuid[]|dept[]|jsonb",
            "json|any",
            "json",
        ],
    ),
    (
        "attrs.created",
        [
            "timestamptz|timestamp|date|text|bigint|double precision|jsonb",
            "text|datetime|integer|real|json",
            "datetime(6)|timestamp(6)|date|varchar(40)|bigint|double|json",
        ],
    ),
    ("attrs.owner", ["jsonb|json", "json", "json"]),
    ("attrs.nets", ["text[]", "json", "json"]),
    (
        "tags.env",
        ["text|blind|jsonb", "text|blind", "varchar(40)"],
    ),
];
const LABELS: [&str; 5] = ["sales", "Sales", "red", "presales", "1"];

pub struct Table {
    dialect: Dialect,
    /// The field, the type of its column, and whether the plan is told that.
    columns: Vec<(&'static str, &'static str, bool)>,
}

fn pointer(field: &str) -> String {
    format!("/{}", field.replace('.', "/"))
}

fn name(field: &str) -> String {
    if field == "attrs.level" {
        "the \"le`vel".to_owned()
    } else {
        field.rsplit('.').next().unwrap().to_owned()
    }
}

impl Table {
    pub fn new(dialect: Dialect, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        if rng.u8(..8) == 0 {
            let json = if dialect == Postgres { "jsonb" } else { "json" };
            return Self {
                dialect,
                columns: vec![
                    ("id", "text", true),
                    ("attrs", json, true),
                    ("tags", json, true),
                ],
            };
        }
        let column = |(field, types): (&'static str, [&'static str; 3])| {
            let kind = rng
                .choice(types[dialect as usize - 1].split('|').collect::<Vec<_>>())
                .unwrap();
            // Without its type, these would be read in another way, as the manual says.
            let must_tell = field == "attrs.owner"
                || dialect != Postgres && ["json", "float"].contains(&kind)
                || field == "attrs.created" && (dialect == Sqlite || kind.contains("time"));
            (field, kind, kind != "any" && (must_tell || rng.u8(..4) > 0))
        };
        Self {
            dialect,
            columns: FIELDS.map(column).into(),
        }
    }

    pub fn options(&self) -> SqlOptions {
        let told = self.columns.iter().filter(|(.., is_told)| *is_told);
        let kind = |kind: &str| {
            kind.replace("blind", "text")
                .replace("dept", "pg_temp.dept")
        };
        SqlOptions {
            dialect: self.dialect.into(),
            columns: [("attrs.level".to_owned(), name("attrs.level"))]
                .into_iter()
                .filter(|_| self.columns.len() > 3)
                .collect(),
            column_types: told
                .map(|(field, own, _)| ((*field).to_owned(), kind(own)))
                .collect(),
            ..Default::default()
        }
    }

    /// The resource without what its columns cannot hold, as it is read back from them.
    pub fn fit(&self, mut row: Value) -> Value {
        for (field, kind, _) in &self.columns {
            let Some(value) = row.pointer(&pointer(field)) else {
                continue;
            };
            let (parent, key) = field
                .rsplit_once('.')
                .map_or((String::new(), *field), |(map, key)| (pointer(map), key));
            let held = self.held(field, kind, value);
            let map = row.pointer_mut(&parent).unwrap().as_object_mut().unwrap();
            match held {
                Some(held) => map.insert(key.to_owned(), held),
                None => map.shift_remove(key),
            };
        }
        row
    }

    fn held(&self, field: &str, kind: &str, value: &Value) -> Option<Value> {
        let (number, text) = (value.as_f64(), value.as_str());
        let time = || {
            text.and_then(|text| text.parse::<jiff::Timestamp>().ok())
                .filter(|it| {
                    (1..2_000_000_000).contains(&it.as_second())
                        && it.subsec_nanosecond() % 1000 == 0
                })
        };
        let fits = match kind {
            "json" | "jsonb" => true,
            _ if let Some(item) = kind.strip_suffix("[]") => value
                .as_array()?
                .iter()
                .all(|it| it.is_null() || self.held(field, item, it).is_some()),
            "any" if field == "attrs.labels" => value.is_array() || text.is_some(),
            "any" => {
                text.is_some()
                    || number.is_some_and(|it| it != 0.0 && it != 1.0 || field == "attrs.level")
            }
            "uuid" => text?.len() == 36,
            "dept" => LABELS.contains(&text?),
            "enum" => LABELS[1..].contains(&text?),
            "char(5)" => {
                return text
                    .filter(|it| it.len() <= 5)
                    .map(|it| json!(format!("{it:5}")));
            }
            "boolean" | "tinyint(1)" => value.is_boolean(),
            "date" => text?.parse::<jiff::civil::Date>().is_ok() && text?.len() == 10,
            "bigint" | "integer" if field == "id" => text?
                .parse::<u8>()
                .is_ok_and(|it| Some(&*it.to_string()) == text),
            _ if self.dialect == Sqlite
                && ["integer", "real", "numeric", "datetime"].contains(&kind) =>
            {
                number.is_some() || text?.parse::<f64>().is_err()
            }
            _ if kind.contains("time") => return time().map(|time| json!(time.to_string())),
            "smallint" | "int" | "integer" => number?.fract() == 0.0 && number? < 1e4,
            "bigint" => number?.fract() == 0.0,
            "real" | "float" | "numeric(4,2)" | "decimal(4,2)" => number? < 100.0,
            "numeric" | "decimal(20,2)" | "double" | "double precision" => number.is_some(),
            _ => text.is_some(),
        };
        fits.then(|| value.clone())
    }

    fn cell(&self, kind: &str, value: &Value) -> String {
        let stored = match value {
            Value::Null => Value::Null,
            _ if kind.starts_with("json") => json!(value.to_string()),
            Value::Array(items) if self.dialect == Postgres => {
                json!(format!(
                    "{{{}}}",
                    items
                        .iter()
                        .map(Value::to_string)
                        .collect::<Vec<_>>()
                        .join(",")
                ))
            }
            Value::Array(_) => json!(value.to_string()),
            Value::String(time) if self.dialect == Mysql && kind.contains("time") => {
                json!(time.trim_end_matches('Z'))
            }
            other => other.clone(),
        };
        literal(self.dialect, &stored)
    }

    /// Makes the table `t`. The session's zone must make no difference.
    pub fn setup(&self, rows: &[Value]) -> String {
        let labels = |from: usize| {
            LABELS[from..]
                .iter()
                .map(|label| format!("'{label}'"))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let column = |(field, kind, _): &(&str, &str, bool)| {
            let (mark, kind) = (
                if self.dialect == Mysql { "`" } else { "\"" },
                match (*kind, self.dialect) {
                    ("blind", Sqlite) => "text COLLATE NOCASE".to_owned(),
                    ("blind" | "blind[]", _) => {
                        kind.replace("blind", "text") + " COLLATE pg_temp.blind"
                    }
                    ("any", _) => String::new(),
                    ("json", Sqlite) => "text".to_owned(),
                    ("enum", _) => format!("enum({})", labels(1)),
                    ("timestamp(6)", _) => "timestamp(6) NULL".to_owned(),
                    _ => kind.replace("dept", "pg_temp.dept"),
                },
            );
            format!(
                "{mark}{}{mark} {kind}",
                name(field).replace(mark, &mark.repeat(2))
            )
        };
        let values = |(n, row): (usize, &Value)| {
            let cells = self.columns.iter().map(|(field, kind, _)| {
                self.cell(kind, row.pointer(&pointer(field)).unwrap_or(&Value::Null))
            });
            format!(
                "INSERT INTO t VALUES ({n}, {});\n",
                cells.collect::<Vec<_>>().join(", ")
            )
        };
        let [before, after] = match self.dialect {
            Postgres => [
                format!(
                    "CREATE TYPE pg_temp.dept AS ENUM ({}); CREATE COLLATION pg_temp.blind (provider = icu, locale = 'und-u-ks-level1', deterministic = false);",
                    labels(0)
                ),
                "SET timezone = 'Asia/Tokyo';".to_owned(),
            ],
            Mysql => ["SET time_zone = '+00:00';", "SET time_zone = '+09:00';"].map(str::to_owned),
            _ => Default::default(),
        };
        let columns = self
            .columns
            .iter()
            .map(column)
            .collect::<Vec<_>>()
            .join(", ");
        format!(
            "{before} CREATE TEMPORARY TABLE t (n int, {columns});\n{}{after}\n",
            rows.iter().enumerate().map(values).collect::<String>()
        )
    }

    pub fn describe(&self) -> String {
        format!("{:?}", self.columns)
    }
}
