//! Columns, list items and values, each seen as the kinds that the language has.

use super::Writer;
use super::expression::Expression;
use crate::model::{Kind, Path, PlanOperand, Root, Value, ValueRef};

const EXACT_RANGE: [&str; 2] = ["-9007199254740991", "9007199254740991"];
/// SQLite would take these for the columns of its own `json_each`.
const JSON_EACH_COLUMNS: [&str; 10] =
    ["key", "value", "type", "atom", "id", "parent", "fullkey", "path", "json", "root"];

#[derive(Clone)]
pub enum Operand {
    Known(Value),
    List(Vec<Operand>),
    /// The id or a tag, which are text whatever the column is.
    Name(String),
    Column {
        name: String,
        sql: String,
        declared: Option<Kind>,
    },
    /// An item of a list in a column, by the number of its subquery.
    Item(usize),
}

impl Writer<'_> {
    pub(super) fn operand(&mut self, side: &PlanOperand) -> Result<Operand, String> {
        Ok(match side {
            PlanOperand::Value(value) => Operand::Known(value.clone()),
            PlanOperand::List(items) => {
                Operand::List(items.iter().map(|item| self.operand(item)).collect::<Result<_, _>>()?)
            }
            PlanOperand::Field(field) => self.field(field)?,
        })
    }

    pub(super) fn field(&mut self, field: &Path) -> Result<Operand, String> {
        let (name, sql) = self.column(field)?;

        Ok(match field.root {
            Root::ResourceAttrs => {
                let declared =
                    self.catalogue.filter(|_| field.keys.len() == 1).and_then(|it| it.kind_of(&field.keys[0]));
                Operand::Column { name, sql, declared }
            }
            _ => Operand::Name(format!("CAST({sql} AS TEXT)")),
        })
    }

    /// PostgreSQL only: the operand as `jsonb`, which is how any type of column can be asked for its kind.
    fn json(&mut self, operand: &Operand) -> String {
        match operand {
            Operand::Known(value @ (Value::List(_) | Value::Map(_))) => {
                format!("{}::text::jsonb", self.parameter(value.to_string().as_str().into()))
            }
            Operand::Known(value) => format!("to_jsonb({})", self.value(operand, value.kind())),
            Operand::List(items) => format!(
                "jsonb_build_array({})",
                items.iter().map(|item| self.json(item)).collect::<Vec<_>>().join(", ")
            ),
            Operand::Name(sql) | Operand::Column { sql, .. } => format!("to_jsonb({sql})"),
            Operand::Item(number) => format!("sayso_item{number}"),
        }
    }

    pub(super) fn is_present(&mut self, field: &Path, present: bool) -> Result<Expression, String> {
        let sql = match self.field(field)? {
            Operand::Name(sql) if field.root == Root::ResourceId => format!("NULLIF({}, '')", self.collated(&sql)),
            Operand::Column { sql, declared: None | Some(Kind::List | Kind::Map), .. } if self.is_postgres() => {
                format!("NULLIF(to_jsonb({sql}), 'null')")
            }
            _ => self.column(field)?.1,
        };
        Ok(format!("{sql} IS {}NULL", if present { "NOT " } else { "" }).into())
    }

    /// Whether the operand is of this kind, if it is not NULL. In SQLite, text that is a JSON array is a list.
    pub(super) fn is(&mut self, operand: &Operand, kind: Kind) -> Expression {
        match operand {
            Operand::Known(value) => (value.kind() == kind).into(),
            Operand::List(_) => (kind == Kind::List).into(),
            Operand::Name(_) => (kind == Kind::Text).into(),
            Operand::Column { declared: Some(declared), .. } if *declared != kind => false.into(),
            Operand::Column { declared: Some(Kind::Text | Kind::Number | Kind::Bool), .. } if self.is_postgres() => {
                true.into()
            }
            _ if self.is_postgres() => {
                let name = ["null", "boolean", "number", "string", "array", "object"][kind as usize];
                format!("jsonb_typeof({}) = '{name}'", self.json(operand)).into()
            }
            Operand::Item(number) => {
                let names =
                    ["'null'", "'true', 'false'", "'integer', 'real'", "'text'", "'array'", "'object'"][kind as usize];
                format!("sayso_type{number} IN ({names})").into()
            }
            Operand::Column { sql, declared, .. } => match kind {
                Kind::Text if declared.is_some() => format!("typeof({sql}) = 'text'").into(),
                Kind::Text => Expression::all([
                    format!("typeof({sql}) = 'text'").into(),
                    format!("{} IS NOT 'array'", json_type(sql)).into(),
                ]),
                Kind::Number => format!("typeof({sql}) IN ('integer', 'real')").into(),
                Kind::Bool => {
                    Expression::all([format!("typeof({sql}) = 'integer'").into(), format!("{sql} IN (0, 1)").into()])
                }
                Kind::List => format!("{} IS 'array'", json_type(sql)).into(),
                _ => false.into(),
            },
        }
    }

    /// Of this kind, and if a number then one that Check would trust.
    pub(super) fn is_sound(&mut self, operand: &Operand, kind: Kind) -> Expression {
        let is = self.is(operand, kind);
        let [low, high] = EXACT_RANGE;
        let is_exact = match operand {
            Operand::Known(value) => ValueRef::of(value).is_exact().into(),
            _ if kind != Kind::Number => return is,
            _ if self.is_untyped(operand) => format!("{} BETWEEN '{low}' AND '{high}'", self.json(operand)).into(),
            _ => format!("{} BETWEEN {low} AND {high}", self.value(operand, kind)).into(),
        };
        Expression::all([is, is_exact])
    }

    fn is_untyped(&self, operand: &Operand) -> bool {
        self.is_postgres() && matches!(operand, Operand::Item(_) | Operand::Column { declared: None, .. })
    }

    /// Text that compares byte for byte, whatever its column's collation.
    fn collated(&self, sql: &str) -> String {
        if self.is_postgres() { sql.to_owned() } else { format!("{sql} COLLATE BINARY") }
    }

    /// The operand as a native scalar of this kind.
    pub(super) fn value(&mut self, operand: &Operand, kind: Kind) -> String {
        match operand {
            Operand::Known(value) if self.is_postgres() => {
                let cast = match value {
                    Value::Number(number) if number.fract() == 0.0 => "bigint",
                    Value::Number(_) => "numeric",
                    Value::Bool(_) => "boolean",
                    _ => "text",
                };
                format!("{}::{cast}", self.parameter(value.clone()))
            }
            Operand::Known(Value::Bool(flag)) => self.parameter(Value::Number(u8::from(*flag).into())),
            Operand::Known(value) => self.parameter(value.clone()),
            _ if self.is_untyped(operand) => format!("({} #>> '{{}}')", self.json(operand)),
            Operand::Column { sql, .. } if kind == Kind::Text && self.is_postgres() => format!("CAST({sql} AS TEXT)"),
            Operand::Name(sql) | Operand::Column { sql, .. } if kind == Kind::Text => self.collated(sql),
            Operand::Name(sql) | Operand::Column { sql, .. } => sql.clone(),
            Operand::Item(number) => format!("sayso_item{number}"),
            Operand::List(_) => "NULL".to_owned(),
        }
    }

    /// Operands of one kind, in a form in which they can be compared with one another.
    pub(super) fn comparable(&mut self, operands: &[&Operand], kind: Kind) -> Vec<String> {
        let as_json = self.is_postgres()
            && (matches!(kind, Kind::List | Kind::Map) || operands.iter().any(|operand| self.is_untyped(operand)));
        operands.iter().map(|operand| if as_json { self.json(operand) } else { self.value(operand, kind) }).collect()
    }

    /// Whether `test` holds of some item of a list.
    pub(super) fn some_item(
        &mut self,
        list: &Operand,
        mut test: impl FnMut(&mut Self, &Operand) -> Result<Expression, String>,
    ) -> Result<Expression, String> {
        let items = match list {
            Operand::Known(Value::List(items)) => items.iter().cloned().map(Operand::Known).collect(),
            Operand::List(items) => items.clone(),
            Operand::Column { name, sql, .. } => return self.subquery(list, name, sql, test),
            _ => Vec::new(),
        };
        Ok(Expression::any(items.iter().map(|item| test(self, item)).collect::<Result<Vec<_>, _>>()?))
    }

    fn subquery(
        &mut self,
        list: &Operand,
        name: &str,
        sql: &str,
        mut test: impl FnMut(&mut Self, &Operand) -> Result<Expression, String>,
    ) -> Result<Expression, String> {
        let is_list = self.is(list, Kind::List);
        if is_list == false.into() {
            return Ok(is_list);
        }
        if !self.is_postgres()
            && self.options.table.is_empty()
            && JSON_EACH_COLUMNS.contains(&name.to_ascii_lowercase().as_str())
        {
            return Err(format!(
                "SQLite cannot read a list from a column called `{name}` unless its table is named; name it, or declare the attribute's kind"
            ));
        }
        self.subqueries += 1;
        let number = self.subqueries;
        let wanted = test(self, &Operand::Item(number))?;
        if wanted == false.into() {
            return Ok(wanted);
        }
        let is_list = is_list.into_text();
        let items = if self.is_postgres() {
            format!(
                "jsonb_array_elements(CASE WHEN {is_list} THEN to_jsonb({sql}) END) AS sayso_list{number}(sayso_item{number})"
            )
        } else {
            format!(
                "(SELECT value AS sayso_item{number}, type AS sayso_type{number} FROM json_each(CASE WHEN {is_list} THEN {sql} END))"
            )
        };
        Ok(format!("EXISTS (SELECT 1 FROM {items} WHERE {})", wanted.into_text()).into())
    }
}

fn json_type(sql: &str) -> String {
    format!("(CASE WHEN typeof({sql}) = 'text' AND json_valid({sql}) THEN json_type({sql}) END)")
}
