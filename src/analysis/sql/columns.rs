//! What a field of a row is to Check.

use super::column_type::{ColumnType, NumberType, TextType};
use super::expression::Expression;
use super::json::{Json, Step};
use super::mapping::Place;
use super::number::Number;
use super::text::{Stored, Words};
use super::time::Source;
use super::value::{Cases, Form, booleans, only_where, where_form};
use super::{Writer, Written};
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::expr::{Path, Root};
use crate::model::value::Kind;

pub struct Cell {
    /// Is NULL where the field is absent.
    pub nullable: String,
    /// Where it is present.
    pub cases: Cases,
}

impl Cell {
    pub fn presence(&self, present: bool) -> Expression {
        format!(
            "{} IS {}NULL",
            self.nullable,
            if present { "NOT " } else { "" }
        )
        .into()
    }

    pub fn with_absence(mut self) -> Cases {
        self.cases.push(Form::ABSENT.when(self.presence(false)));
        self.cases
    }

    fn of(column: &str, form: Form) -> Self {
        Self {
            nullable: column.to_owned(),
            cases: vec![form.when(format!("{column} IS NOT NULL"))],
        }
    }
}

impl Writer<'_> {
    pub(super) fn field(&mut self, field: &Path) -> Written<Cases> {
        self.nonempty_cell(field).map(Cell::with_absence)
    }

    pub(super) fn is_present(&mut self, field: &Path, present: bool) -> Written {
        Ok(self.nonempty_cell(field)?.presence(present))
    }

    /// Unless it has a type, a map's keys are columns of their own, and so it cannot be anything else.
    pub(super) fn is_map_or_absent(&mut self, field: &Path) -> Written {
        if self.mapping.typed_holder(field).is_none() {
            return Ok(true.into());
        }
        Ok(where_form(&self.field(field)?, |form| {
            matches!(form.kind(), Kind::Map | Kind::Null)
        }))
    }

    /// As CEL reads it: unknown if it, or a map on the way to it, is of the wrong kind.
    pub(super) fn checked_field(&mut self, field: &Path) -> Written<Cases> {
        let (mut cases, declared) = (self.field(field)?, self.declared_kind(field));
        cases.retain(|case| {
            declared.is_none_or(|kind| [kind, Kind::Null].contains(&case.form.kind()))
        });
        for length in 1..field.keys.len() {
            let is_map = self.is_map_or_absent(&Path {
                root: field.root,
                keys: field.keys[..length].into(),
            })?;
            for case in cases
                .iter_mut()
                .filter(|case| case.form.kind() == Kind::Null)
            {
                case.when = Expression::all([case.when.clone(), is_map.clone()]);
            }
        }
        Ok(cases)
    }

    fn declared_kind(&self, field: &Path) -> Option<Kind> {
        let ([key], Root::ResourceAttrs) = (&field.keys[..], field.root) else {
            return None;
        };
        self.catalogue?.kind_of(key)
    }

    /// An empty id is absent too.
    fn nonempty_cell(&mut self, field: &Path) -> Written<Cell> {
        let cell = self.cell(field)?;
        let words = cell.cases.iter().find_map(|case| {
            if let Form::Text(words) = &case.form {
                Some(words)
            } else {
                None
            }
        });
        let Some(words) =
            words.filter(|words| field.root == Root::ResourceId && words.may_be_empty())
        else {
            return Ok(cell);
        };
        let sql = self.bytewise(&words.sql);
        let cases = only_where(&format!("{sql} <> ''").into(), cell.cases).collect();
        Ok(Cell {
            nullable: format!("NULLIF({sql}, '')"),
            cases,
        })
    }

    pub(super) fn cell(&mut self, field: &Path) -> Written<Cell> {
        let (Place { column, kind, keys }, declared) =
            (self.mapping.place(field)?, self.declared_kind(field));
        // SQLite and MySQL keep booleans in integers and JSON in text, so the catalogue has a say.
        let kind = match (kind, declared) {
            (kind, _) if self.dialect == Postgres => kind,
            (Some(ColumnType::Number(NumberType::Integer(_))), Some(Kind::Bool)) => {
                Some(ColumnType::Boolean)
            }
            (Some(ColumnType::Text(_)), Some(Kind::List | Kind::Map)) => {
                Some(ColumnType::Json { is_jsonb: false })
            }
            (kind, _) => kind,
        };
        Ok(match kind {
            Some(ColumnType::Json { is_jsonb }) => {
                let (root, steps) = (
                    self.json_column(&column, is_jsonb),
                    keys.iter().map(|key| Step::Key(key)),
                );
                let json = self.descend(&root, &steps.collect::<Vec<_>>())?;
                if field.root == Root::ResourceAttrs {
                    self.json_cell(&json)
                } else {
                    self.json_name(&json)
                }
            }
            kind if field.root != Root::ResourceAttrs => self.name(&column, kind, field.root),
            kind if self.dialect == Sqlite => self.sqlite_cell(&column, kind, declared),
            Some(kind) => self.typed_cell(&column, kind),
            None => self.untyped_cell(&column, declared),
        })
    }

    /// The id or a tag, which are text whatever their column is.
    fn name(&mut self, column: &str, kind: Option<ColumnType>, root: Root) -> Cell {
        let stored = match (kind, self.dialect) {
            (Some(ColumnType::Text(kind)), _) => {
                return Cell::of(column, Form::Text(self.text_column(column, kind)));
            }
            (Some(ColumnType::Number(NumberType::Integer(_))), _) => {
                Stored::Integer(column.to_owned())
            }
            (None, Postgres) if root == Root::Tags => {
                let sql = self.json_of(column).scalar;
                return Cell::of(
                    &sql,
                    Form::Text(Words {
                        sql: sql.clone(),
                        stored: Stored::Unknown(column.to_owned()),
                    }),
                );
            }
            (_, Postgres) => Stored::Text(self.as_text(column), TextType::Plain("text")),
            (None, Mysql) => Stored::Text(column.to_owned(), TextType::Plain("text")),
            _ => Stored::Nowhere,
        };
        Cell::of(
            column,
            Form::Text(Words {
                sql: self.as_text(column),
                stored,
            }),
        )
    }

    fn text_column(&self, column: &str, kind: TextType) -> Words {
        let sql = match (&kind, self.dialect) {
            (TextType::Plain("text" | "varchar"), Postgres) => column.to_owned(),
            // A cast would drop the padding that drivers return.
            (TextType::Plain("bpchar"), Postgres) => format!("CAST(bpcharout({column}) AS text)"),
            _ => self.as_text(column),
        };
        Words {
            sql,
            stored: Stored::Text(column.to_owned(), kind),
        }
    }

    fn typed_cell(&mut self, column: &str, kind: ColumnType) -> Cell {
        let cell = |cases| Cell {
            nullable: column.to_owned(),
            cases,
        };
        match kind {
            ColumnType::Text(kind) => Cell::of(column, Form::Text(self.text_column(column, kind))),
            ColumnType::Number(kind) => {
                Cell::of(column, Form::Number(self.number_column(column, kind)))
            }
            ColumnType::Boolean if self.dialect == Postgres => cell(booleans(
                format!("{column} = true"),
                format!("{column} = false"),
            )),
            ColumnType::Boolean => {
                let other =
                    Form::Number(self.number_column(column, NumberType::Integer("smallint")));
                let flags = booleans(format!("{column} = 1"), format!("{column} = 0"));
                cell([flags, vec![other.when(format!("{column} NOT IN (0, 1)"))]].concat())
            }
            ColumnType::Time(kind) => Cell::of(
                column,
                Form::TimeColumn(Source::Column(column.to_owned(), kind)),
            ),
            ColumnType::Array(item) => Cell::of(
                column,
                Form::List(Json {
                    array: Some((column.to_owned(), *item)),
                    ..self.json_of(column)
                }),
            ),
            ColumnType::Json { is_jsonb } => self.json_cell(&self.json_column(column, is_jsonb)),
        }
    }

    /// A column of any type can be asked for its kind once it is JSON.
    fn untyped_cell(&mut self, column: &str, declared: Option<Kind>) -> Cell {
        let json = self.json_of(column);
        let mut cell = self.json_cell(&json);
        for case in &mut cell.cases {
            match &mut case.form {
                Form::Text(words) if declared == Some(Kind::Text) => {
                    words.stored = Stored::Unknown(column.to_owned())
                }
                Form::Number(number) => {
                    number.may_be_boolean = self.dialect == Mysql && declared.is_none()
                }
                _ => {}
            }
        }
        if self.dialect == Mysql {
            let is_scalar = matches!(declared, Some(Kind::Text | Kind::Number | Kind::Bool));
            cell.cases
                .retain(|case| !(is_scalar && matches!(case.form, Form::List(_) | Form::Map(_))));
            let is = |value| {
                Expression::all([
                    format!("{} = 'INTEGER'", json.kind).into(),
                    format!("{} = '{value}'", json.scalar).into(),
                ])
            };
            add_booleans(&mut cell.cases, [is(1), is(0)], declared);
        }
        cell
    }

    /// Any column of SQLite may hold a value of any kind.
    fn sqlite_cell(
        &mut self,
        column: &str,
        kind: Option<ColumnType>,
        declared: Option<Kind>,
    ) -> Cell {
        let is = |kinds: &str| Expression::from(format!("typeof({column}) {kinds}"));
        let (is_typed, mut is_text) = (kind.is_some(), is("= 'text'"));
        let words = self.text_column(
            column,
            TextType::Plain(if is_typed {
                "text"
            } else {
                super::text::UNTYPED
            }),
        );
        let declared = match kind {
            Some(ColumnType::Text(_)) => {
                return Cell {
                    nullable: column.to_owned(),
                    cases: vec![Form::Text(words).when(is_text)],
                };
            }
            Some(ColumnType::Boolean) => Some(Kind::Bool),
            Some(_) => Some(Kind::Number),
            None => declared,
        };
        let number = Number {
            may_be_boolean: declared.is_none(),
            is_untyped: !is_typed,
            ..self.number_column(column, NumberType::Double)
        };
        let mut cases = vec![Form::Number(number).when(is("IN ('integer', 'real')"))];
        let is_flag =
            |value| Expression::all([is("= 'integer'"), format!("{column} = {value}").into()]);
        add_booleans(&mut cases, [is_flag(1), is_flag(0)], declared);
        if matches!(declared, None | Some(Kind::List | Kind::Map)) {
            let valid = format!(
                "CASE WHEN typeof({column}) = 'text' AND json_valid({column}) THEN {column} END"
            );
            let json = Json {
                column: Some(column.to_owned()),
                ..self.json_column(&valid, false)
            };
            let (name, form): (_, fn(Json) -> Form) = if declared == Some(Kind::Map) {
                ("object", Form::Map)
            } else {
                ("array", Form::List)
            };
            is_text = Expression::all([is_text, format!("{} IS NOT '{name}'", json.kind).into()]);
            cases.push(form(json.clone()).when(format!("{} = '{name}'", json.kind)));
        }
        cases.push(Form::Text(words).when(is_text));
        Cell {
            nullable: column.to_owned(),
            cases,
        }
    }
}

/// 1 and 0 are booleans if the field is declared so, and may be if it is not declared at all.
fn add_booleans(cases: &mut Cases, [is_one, is_zero]: [Expression; 2], declared: Option<Kind>) {
    if declared == Some(Kind::Bool) {
        for case in cases
            .iter_mut()
            .filter(|case| case.form.kind() == Kind::Number)
        {
            let is_neither = Expression::any([is_one.clone(), is_zero.clone()]).not_true();
            case.when = Expression::all([case.when.clone(), is_neither]);
        }
    }
    if matches!(declared, None | Some(Kind::Bool)) {
        cases.extend(booleans(is_one, is_zero));
    }
}
