//! A table for generated resources, with a type chosen at random for each of its columns.
//!
//! A column cannot hold every JSON value. So `Table::fit` first cuts each resource down to what the
//! database would give back, and Check is asked about that.
//!
//! To test another column type, add it to `FIELDS`, and say in `Table::read_back` what it can hold.
//! Besides the databases' own types there are these:
//!
//! | Type | Is |
//! |---|---|
//! | `blind` | Text whose collation ignores letter case |
//! | `any` | A column of SQLite with no type |
//! | `dept` | An enum of PostgreSQL with the `LABELS` |
//! | `enum` | An enum of MariaDB with the `LABELS` but the first, since it ignores letter case |

use sayso::v1::SqlOptions;
use sayso::v1::sql_options::Dialect::{self, Mysql, Postgres, Sqlite};
use serde_json::{Value, json};

use super::databases::literal;

/// Each field, and the types that its column may have in PostgreSQL, SQLite and MariaDB.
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
            "varchar(40)|varchar(40) character set latin1|varchar(40) character set \
             utf8mb4|text|enum|uuid|json",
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
/// The field whose column has a name of its own, with both kinds of quote in it.
const RENAMED_FIELD: &str = "attrs.level";
const RENAMED_COLUMN: &str = "the \"le`vel";

/// The table `t`. Its column `n` numbers the rows.
pub struct Table {
    dialect: Dialect,
    columns: Vec<Column>,
}

#[derive(Debug)]
struct Column {
    /// The part of a resource that it holds, such as `attrs.dept`.
    field: &'static str,
    /// Its type, as `FIELDS` spells it.
    kind: &'static str,
    /// Whether the plan is told that type.
    is_told: bool,
}

impl Column {
    fn told(field: &'static str, kind: &'static str) -> Self {
        Self {
            field,
            kind,
            is_told: true,
        }
    }

    /// `kinds` is a list of types, parted by `|`.
    fn random(
        rng: &mut fastrand::Rng,
        dialect: Dialect,
        field: &'static str,
        kinds: &'static str,
    ) -> Self {
        let kind = rng.choice(kinds.split('|').collect::<Vec<_>>()).unwrap();
        // Without its type, these would be read in another way, as the manual says.
        let must_tell = field == "attrs.owner"
            || (dialect != Postgres && ["json", "float"].contains(&kind))
            || (field == "attrs.created" && (dialect == Sqlite || kind.contains("time")));
        let is_told = kind != "any" && (must_tell || rng.u8(..4) > 0);
        Self {
            field,
            kind,
            is_told,
        }
    }

    fn name(&self) -> &'static str {
        if self.field == RENAMED_FIELD {
            RENAMED_COLUMN
        } else {
            self.field.rsplit('.').next().unwrap()
        }
    }

    /// Its type, as the plan is told it.
    fn told_kind(&self) -> String {
        self.kind
            .replace("blind", "text")
            .replace("dept", "pg_temp.dept")
    }

    /// Its part of `CREATE TABLE`.
    fn definition(&self, dialect: Dialect) -> String {
        let quote = if dialect == Mysql { "`" } else { "\"" };
        let name = self.name().replace(quote, &quote.repeat(2));
        let kind = match (self.kind, dialect) {
            ("blind", Sqlite) => "text COLLATE NOCASE".to_owned(),
            ("blind" | "blind[]", _) => self.told_kind() + " COLLATE pg_temp.blind",
            ("any", _) => String::new(),
            ("json", Sqlite) => "text".to_owned(),
            ("enum", _) => format!("enum({})", quoted_list(&LABELS[1..])),
            ("timestamp(6)", _) => "timestamp(6) NULL".to_owned(),
            _ => self.told_kind(),
        };
        format!("{quote}{name}{quote} {kind}")
    }
}

impl Table {
    /// One table in eight keeps all attributes in one JSON column, and all tags in another.
    pub fn new(dialect: Dialect, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut columns = Vec::new();
        if rng.u8(..8) == 0 {
            let json = if dialect == Postgres { "jsonb" } else { "json" };
            columns.push(Column::told("id", "text"));
            columns.push(Column::told("attrs", json));
            columns.push(Column::told("tags", json));
        } else {
            for (field, [postgres, sqlite, mariadb]) in FIELDS {
                let kinds = match dialect {
                    Postgres => postgres,
                    Sqlite => sqlite,
                    _ => mariadb,
                };
                columns.push(Column::random(&mut rng, dialect, field, kinds));
            }
        }
        Self { dialect, columns }
    }

    /// What a caller would tell the planner about this table.
    pub fn options(&self) -> SqlOptions {
        let mut options = SqlOptions {
            dialect: self.dialect.into(),
            ..Default::default()
        };
        for column in &self.columns {
            let field = column.field.to_owned();
            if field == RENAMED_FIELD {
                options
                    .columns
                    .insert(field.clone(), RENAMED_COLUMN.to_owned());
            }
            if column.is_told {
                options.column_types.insert(field, column.told_kind());
            }
        }
        options
    }

    /// The resource without what its columns cannot hold, as it is read back from them.
    pub fn fit(&self, mut row: Value) -> Value {
        for Column { field, kind, .. } in &self.columns {
            let Some(value) = row.pointer(&pointer(field)) else {
                continue;
            };
            let (parent, key) = field
                .rsplit_once('.')
                .map_or((String::new(), *field), |(map, key)| (pointer(map), key));
            let held = self.read_back(field, kind, value);
            let map = row.pointer_mut(&parent).unwrap().as_object_mut().unwrap();
            match held {
                Some(held) => map.insert(key.to_owned(), held),
                None => map.shift_remove(key),
            };
        }
        row
    }

    /// What a column of this type gives back for the value, or `None` if it cannot hold it.
    fn read_back(&self, field: &str, kind: &str, value: &Value) -> Option<Value> {
        let number = value.as_f64();
        let text = value.as_str();
        let fits = match kind {
            "json" | "jsonb" => true,
            _ if let Some(item_kind) = kind.strip_suffix("[]") => {
                let fits = |item: &Value| {
                    item.is_null() || self.read_back(field, item_kind, item).is_some()
                };
                value.as_array()?.iter().all(fits)
            }
            "any" if field == "attrs.labels" => value.is_array() || text.is_some(),
            "any" if field == "attrs.level" => text.is_some() || number.is_some(),
            // SQLite cannot tell 0 and 1 from booleans.
            "any" => text.is_some() || ![0.0, 1.0].contains(&number?),
            "uuid" => text?.len() == 36,
            "dept" => LABELS.contains(&text?),
            "enum" => LABELS[1..].contains(&text?),
            "char(5)" if text?.len() <= 5 => return Some(json!(format!("{:5}", text?))),
            "char(5)" => false,
            "boolean" | "tinyint(1)" => value.is_boolean(),
            "date" => text?.parse::<jiff::civil::Date>().is_ok() && text?.len() == 10,
            "bigint" | "integer" if field == "id" => text?.parse::<u8>().ok()?.to_string() == text?,
            // SQLite keeps text in a numeric column, unless it looks like a number.
            _ if self.dialect == Sqlite
                && ["integer", "real", "numeric", "datetime"].contains(&kind) =>
            {
                number.is_some() || text?.parse::<f64>().is_err()
            }
            _ if kind.contains("time") => return Some(json!(storable_time(text?)?.to_string())),
            "smallint" | "int" | "integer" => number?.fract() == 0.0 && number? < 1e4,
            "bigint" => number?.fract() == 0.0,
            "real" | "float" | "numeric(4,2)" | "decimal(4,2)" => number? < 100.0,
            "numeric" | "decimal(20,2)" | "double" | "double precision" => number.is_some(),
            _ => text.is_some(),
        };
        fits.then(|| value.clone())
    }

    /// The SQL for a value in a column of this type.
    fn cell(&self, kind: &str, value: &Value) -> String {
        let stored = match value {
            Value::Null => Value::Null,
            _ if kind.starts_with("json") => json!(value.to_string()),
            Value::Array(items) if self.dialect == Postgres => {
                let items: Vec<String> = items.iter().map(Value::to_string).collect();
                json!(format!("{{{}}}", items.join(",")))
            }
            Value::Array(_) => json!(value.to_string()),
            Value::String(time) if self.dialect == Mysql && kind.contains("time") => {
                json!(time.trim_end_matches('Z'))
            }
            other => other.clone(),
        };
        literal(self.dialect, &stored)
    }

    /// A script that makes the table and fills it. It ends in a time zone other than UTC, which
    /// must make no difference.
    pub fn setup(&self, rows: &[Value]) -> String {
        let mut script = match self.dialect {
            Postgres => format!(
                "CREATE TYPE pg_temp.dept AS ENUM ({}); CREATE COLLATION pg_temp.blind \
                 (provider = icu, locale = 'und-u-ks-level1', deterministic = false);",
                quoted_list(&LABELS)
            ),
            Mysql => "SET time_zone = '+00:00';".to_owned(),
            _ => String::new(),
        };
        let columns: Vec<String> = self
            .columns
            .iter()
            .map(|column| column.definition(self.dialect))
            .collect();
        script += &format!(
            " CREATE TEMPORARY TABLE t (n int, {});\n",
            columns.join(", ")
        );
        for (n, row) in rows.iter().enumerate() {
            let mut cells = Vec::new();
            for column in &self.columns {
                let value = row.pointer(&pointer(column.field)).unwrap_or(&Value::Null);
                cells.push(self.cell(column.kind, value));
            }
            script += &format!("INSERT INTO t VALUES ({n}, {});\n", cells.join(", "));
        }
        script += match self.dialect {
            Postgres => "SET timezone = 'Asia/Tokyo';",
            Mysql => "SET time_zone = '+09:00';",
            _ => "",
        };
        script + "\n"
    }

    /// The columns, for the message of a failure.
    pub fn describe(&self) -> String {
        format!("{:?}", self.columns)
    }
}

/// The JSON pointer of a field in a resource.
fn pointer(field: &str) -> String {
    format!("/{}", field.replace('.', "/"))
}

fn quoted_list(labels: &[&str]) -> String {
    let quoted: Vec<String> = labels.iter().map(|label| format!("'{label}'")).collect();
    quoted.join(", ")
}

/// A time that every type of timestamp holds exactly: in whole microseconds, from 1970 to 2033.
fn storable_time(text: &str) -> Option<jiff::Timestamp> {
    let time: jiff::Timestamp = text.parse().ok()?;
    let fits =
        (1..2_000_000_000).contains(&time.as_second()) && time.subsec_nanosecond() % 1000 == 0;
    fits.then_some(time)
}
