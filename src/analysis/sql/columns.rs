//! What a field of a row is to Check: its cases, from its column's type and the catalogue.
//!
//! A typed column of PostgreSQL or MySQL mostly has one case. A column without a type, a column of
//! JSON, and any column of SQLite have a case for each kind that they may hold.

use super::column_type::{ColumnType, IntegerSize, JsonType, NumberType, PlainText, TextType};
use super::expression::Expression;
use super::json::JsonStep;
use super::refusal::Written;
use super::terms::{JsonTerm, NumberTerm, Stored, TextTerm, TimeSource};
use super::value::{Case, Cases, Cell, Form, booleans, only_where, where_form};
use super::writer::Writer;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};
use crate::model::expr::{Path, Root};
use crate::model::value::Kind;

impl Writer<'_> {
    /// All the cases of a field, with one for its absence.
    pub(super) fn field(&mut self, field: &Path) -> Written<Cases> {
        Ok(self.nonempty_cell(field)?.with_absence())
    }

    pub(super) fn is_present(&mut self, field: &Path, want: bool) -> Written {
        Ok(self.nonempty_cell(field)?.is_present(want))
    }

    pub(super) fn is_map_or_absent(&mut self, field: &Path) -> Written {
        // Unless it has a type, a map's keys are columns of their own, and so it cannot be anything
        // else.
        if self.mapping.typed_holder(field).is_none() {
            return Ok(true.into());
        }
        let is_fit = |form: &Form| matches!(form.kind(), Kind::Map | Kind::Null);
        Ok(where_form(&self.field(field)?, is_fit))
    }

    /// A field as CEL reads it: unknown if it, or a map on the way to it, is of the wrong kind.
    pub(super) fn checked_field(&mut self, field: &Path) -> Written<Cases> {
        let mut cases = self.field(field)?;
        if let Some(declared) = self.declared_kind(field) {
            cases.retain(|case| case.form.kind() == declared || case.form.is_absent());
        }
        for length in 1..field.keys.len() {
            let is_map = self.is_map_or_absent(&Path {
                root: field.root,
                keys: field.keys[..length].into(),
            })?;
            narrow(&mut cases, Kind::Null, &is_map);
        }
        Ok(cases)
    }

    fn declared_kind(&self, field: &Path) -> Option<Kind> {
        match (field.root, &field.keys[..]) {
            (Root::ResourceAttrs, [key]) => self.catalogue?.kind_of(key),
            _ => None,
        }
    }

    /// As [`Self::cell`], but an empty id is absent too.
    fn nonempty_cell(&mut self, field: &Path) -> Written<Cell> {
        let cell = self.cell(field)?;
        if field.root != Root::ResourceId {
            return Ok(cell);
        }
        // An id has one case, which is text.
        let id = match cell.cases.first().map(|case| &case.form) {
            Some(Form::Text(id)) if id.may_be_empty() => self.bytewise(&id.sql),
            _ => return Ok(cell),
        };
        Ok(Cell {
            nullable: format!("NULLIF({id}, '')"),
            cases: only_where(&format!("{id} <> ''").into(), cell.cases).collect(),
        })
    }

    /// A field as its column holds it.
    pub(super) fn cell(&mut self, field: &Path) -> Written<Cell> {
        let location = self.mapping.locate(field)?;
        let column = &location.column;
        let declared = self.declared_kind(field);
        let column_type = self.effective_type(location.column_type, declared);
        let is_attribute = field.root == Root::ResourceAttrs;

        if let Some(ColumnType::Json(json_type)) = column_type {
            let steps: Vec<_> = location.keys.iter().map(|key| JsonStep::Key(key)).collect();
            let json = self.descend(&self.json_column(column, json_type), &steps)?;
            return Ok(if is_attribute {
                self.json_cell(&json)
            } else {
                self.json_id_or_tag(&json)
            });
        }
        Ok(match column_type {
            _ if !is_attribute => self.id_or_tag(column, column_type, field.root),
            _ if self.dialect == Sqlite => self.sqlite_cell(column, column_type, declared),
            Some(column_type) => self.typed_cell(column, column_type),
            None => self.untyped_cell(column, declared),
        })
    }

    /// SQLite and MySQL keep booleans in integers and JSON in text, so the catalogue has a say.
    fn effective_type(
        &self,
        given: Option<ColumnType>,
        declared: Option<Kind>,
    ) -> Option<ColumnType> {
        match (&given, declared) {
            _ if self.dialect == Postgres => given,
            (Some(ColumnType::Number(NumberType::Integer(_))), Some(Kind::Bool)) => {
                Some(ColumnType::Boolean)
            }
            (Some(ColumnType::Text(_)), Some(Kind::List | Kind::Map)) => {
                Some(ColumnType::Json(JsonType::Json))
            }
            _ => given,
        }
    }

    /// The id and tags are text to Check, whatever their column is.
    fn id_or_tag(&self, column: &str, column_type: Option<ColumnType>, root: Root) -> Cell {
        let stored = match (column_type, self.dialect) {
            (Some(ColumnType::Text(text_type)), _) => {
                return Cell::of(column, Form::Text(self.text_column(column, text_type)));
            }
            (None, Postgres) if root == Root::Tags => {
                let sql = self.json_of(column).scalar;
                let text = TextTerm {
                    sql: sql.clone(),
                    stored: Stored::Unknown(column.to_owned()),
                };
                return Cell::of(&sql, Form::Text(text));
            }
            (Some(ColumnType::Number(NumberType::Integer(_))), _) => {
                Stored::Integer(column.to_owned())
            }
            (_, Postgres) => Stored::Text(self.as_text(column), TextType::TEXT),
            (None, Mysql) => Stored::Text(column.to_owned(), TextType::TEXT),
            _ => Stored::Nowhere,
        };
        let sql = self.as_text(column);
        Cell::of(column, Form::Text(TextTerm { sql, stored }))
    }

    fn text_column(&self, column: &str, text_type: TextType) -> TextTerm {
        let sql = match (&text_type, self.dialect) {
            (TextType::Plain(PlainText::Text | PlainText::Varchar), Postgres) => column.to_owned(),
            // A cast would drop the padding that drivers return.
            (TextType::Plain(PlainText::Char), Postgres) => {
                format!("CAST(bpcharout({column}) AS text)")
            }
            _ => self.as_text(column),
        };
        TextTerm {
            sql,
            stored: Stored::Text(column.to_owned(), text_type),
        }
    }

    /// An attribute in PostgreSQL or MySQL, whose column's type was given.
    fn typed_cell(&self, column: &str, column_type: ColumnType) -> Cell {
        let form = match column_type {
            ColumnType::Boolean => return Cell::new(column, self.boolean_column(column)),
            ColumnType::Json(json_type) => {
                return self.json_cell(&self.json_column(column, json_type));
            }
            ColumnType::Text(text_type) => Form::Text(self.text_column(column, text_type)),
            ColumnType::Number(number_type) => {
                Form::Number(self.number_column(column, number_type))
            }
            ColumnType::Time(time_type) => {
                Form::TimeColumn(TimeSource::Column(column.to_owned(), time_type))
            }
            ColumnType::Array(item) => Form::List(JsonTerm {
                array: Some((column.to_owned(), *item)),
                ..self.json_of(column)
            }),
        };
        Cell::of(column, form)
    }

    fn boolean_column(&self, column: &str) -> Cases {
        if self.dialect == Postgres {
            return booleans(format!("{column} = true"), format!("{column} = false"));
        }
        // MySQL's boolean is a small integer, and may hold other numbers too.
        let number = self.number_column(column, NumberType::Integer(IntegerSize::Small));
        let mut cases = booleans(format!("{column} = 1"), format!("{column} = 0"));
        cases.push(Form::Number(number).when(format!("{column} NOT IN (0, 1)")));
        cases
    }

    /// An attribute in PostgreSQL or MySQL, whose column's type was not given. A column of any type
    /// can be asked for its kind once it is JSON.
    fn untyped_cell(&self, column: &str, declared: Option<Kind>) -> Cell {
        let json = self.json_of(column);
        let mut cell = self.json_cell(&json);
        for case in &mut cell.cases {
            match &mut case.form {
                Form::Text(text) if declared == Some(Kind::Text) => {
                    text.stored = Stored::Unknown(column.to_owned());
                }
                Form::Number(number) => {
                    number.may_be_boolean = self.dialect == Mysql && declared.is_none();
                }
                _ => {}
            }
        }
        if self.dialect == Mysql {
            if matches!(declared, Some(Kind::Text | Kind::Number | Kind::Bool)) {
                cell.cases
                    .retain(|case| !matches!(case.form, Form::List(_) | Form::Map(_)));
            }
            add_booleans(&mut cell.cases, declared, |integer| {
                Expression::all([
                    format!("{} = 'INTEGER'", json.kind).into(),
                    format!("{} = '{integer}'", json.scalar).into(),
                ])
            });
        }
        cell
    }

    /// An attribute in SQLite, where any column may hold a value of any kind.
    fn sqlite_cell(
        &self,
        column: &str,
        column_type: Option<ColumnType>,
        declared: Option<Kind>,
    ) -> Cell {
        let type_is = |test: &str| Expression::from(format!("typeof({column}) {test}"));
        let is_untyped = column_type.is_none();
        let plain = if is_untyped {
            PlainText::Untyped
        } else {
            PlainText::Text
        };
        let text = Form::Text(self.text_column(column, TextType::Plain(plain)));
        let mut is_text = type_is("= 'text'");
        let expected = match column_type {
            Some(ColumnType::Text(_)) => return Cell::new(column, vec![text.when(is_text)]),
            Some(ColumnType::Boolean) => Some(Kind::Bool),
            Some(_) => Some(Kind::Number),
            None => declared,
        };

        let number = NumberTerm {
            may_be_boolean: expected.is_none(),
            is_untyped,
            ..self.number_column(column, NumberType::Double)
        };
        let mut cases = vec![Form::Number(number).when(type_is("IN ('integer', 'real')"))];
        add_booleans(&mut cases, expected, |integer| {
            Expression::all([
                type_is("= 'integer'"),
                format!("{column} = {integer}").into(),
            ])
        });
        if matches!(expected, None | Some(Kind::List | Kind::Map)) {
            let (container, is_other) = self.sqlite_container(column, expected);
            cases.push(container);
            is_text = Expression::all([is_text, is_other]);
        }
        cases.push(text.when(is_text));
        Cell::new(column, cases)
    }

    /// The case in which a column's text is the JSON of a list, or of a map if one is expected. It
    /// comes with the test that the text is no such thing.
    fn sqlite_container(&self, column: &str, expected: Option<Kind>) -> (Case, Expression) {
        let if_valid = format!(
            "CASE WHEN typeof({column}) = 'text' AND json_valid({column}) THEN {column} END"
        );
        let json = JsonTerm {
            column: Some(column.to_owned()),
            ..self.json_column(&if_valid, JsonType::Json)
        };
        let kind = json.kind.clone();
        let (name, form) = match expected {
            Some(Kind::Map) => ("object", Form::Map(json)),
            _ => ("array", Form::List(json)),
        };
        let case = form.when(format!("{kind} = '{name}'"));
        (case, format!("{kind} IS NOT '{name}'").into())
    }
}

/// Narrows the cases of one kind to the rows that `when` selects.
fn narrow(cases: &mut Cases, kind: Kind, when: &Expression) {
    for case in cases {
        if case.form.kind() == kind {
            case.when = Expression::all([case.when.clone(), when.clone()]);
        }
    }
}

/// 1 and 0 are booleans if the field is expected to be one, and may be if nothing is expected.
/// `equals` gives the test that the column holds an integer.
fn add_booleans(cases: &mut Cases, expected: Option<Kind>, equals: impl Fn(u8) -> Expression) {
    if expected == Some(Kind::Bool) {
        let is_neither = Expression::any([equals(1), equals(0)]).not_true();
        narrow(cases, Kind::Number, &is_neither);
    }
    if matches!(expected, None | Some(Kind::Bool)) {
        cases.extend(booleans(equals(1), equals(0)));
    }
}
