//! A filter as a WHERE expression. Values are always parameters, and names are always quoted.
//!
//! Databases compare across kinds where Check says "unknown". So a value is a list of cases, one for each kind that it
//! may have, and a test is written for each case apart. Wherever an index needs a looser test, the exact one stands
//! beside it.

mod column_type;
mod columns;
mod comparison;
mod dialect;
mod expression;
mod functions;
mod json;
mod json_equality;
mod json_rows;
mod lists;
mod mapping;
mod number;
mod placeholders;
mod predicates;
mod text;
mod time;
mod time_text;
mod value;

use self::column_type::{ColumnType, TextType};
use self::expression::Expression;
use self::mapping::Mapping;
use self::placeholders::{Parameters, Style};
use self::value::{Cases, Form, where_form};
use crate::model::answer::{Atom, Dialect, Filter, PlanError, Predicate, Sql, SqlOptions};
use crate::model::data::ResourceType;
use crate::model::text::Text;
use crate::model::value::{Kind, Value};

/// SQLite binds at most 32,766.
const MAX_PARAMETERS: usize = 30_000;
/// Before 3.46, its parser has a stack of 100 places.
const MAX_SQLITE_DEPTH: isize = 60;
/// How much SQL may be written on the way, kept or not.
const MAX_WRITTEN_BYTES: usize = 64 << 20;

/// An error says why there is no exact SQL, and what to do.
type Written<T = Expression> = Result<T, String>;

struct Writer<'a> {
    dialect: Dialect,
    mapping: Mapping<'a>,
    catalogue: Option<&'a ResourceType>,
    parameters: Parameters,
    /// The variables of the comprehensions around what is being written.
    locals: Vec<(Text, Cases)>,
    subqueries: usize,
    written: usize,
}

pub fn write(
    filter: &Filter,
    options: &SqlOptions,
    catalogue: Option<&ResourceType>,
) -> Result<Sql, PlanError> {
    let (mapping, style) = (
        Mapping::new(options)?,
        Style::parse(&options.first_placeholder, options.dialect)?,
    );
    let (parameters, locals, subqueries, written) = Default::default();
    let mut writer = Writer {
        dialect: options.dialect,
        mapping,
        catalogue,
        parameters,
        locals,
        subqueries,
        written,
    };
    let marked = writer.filter(filter)?.into_text();
    let sql = writer.parameters.finish(&marked, &style);
    let why = if sql.params.len() > MAX_PARAMETERS {
        format!("the SQL passes the limit of {MAX_PARAMETERS} parameters; shorten its lists")
    } else if options.dialect == Dialect::Sqlite && expression::depth(&marked) > MAX_SQLITE_DEPTH {
        "its SQL nests too deep for SQLite; flatten the condition, or give the columns' types"
            .to_owned()
    } else {
        return Ok(sql);
    };
    filter
        .find_map(&mut Some)
        .map_or(Ok(sql), |atom| Err(PlanError::of(atom, &why)))
}

impl Writer<'_> {
    fn filter(&mut self, filter: &Filter) -> Result<Expression, PlanError> {
        let mut parts = |parts: &[Filter]| {
            parts
                .iter()
                .map(|part| self.filter(part))
                .collect::<Result<Vec<_>, _>>()
        };
        Ok(match filter {
            Filter::Always => true.into(),
            Filter::Never => false.into(),
            Filter::All(inner) => Expression::all(parts(inner)?),
            Filter::Any(inner) => Expression::any(parts(inner)?),
            Filter::Atom(atom) => {
                let test = self
                    .check_enums(&atom.predicate)
                    .and_then(|()| self.atom(atom));
                test.and_then(|test| self.paid(test))
                    .map_err(|why| PlanError::of(atom, &why))?
            }
        })
    }

    /// A type's name that is misspelt, or a domain's, passes for an enum's. It shows where a rule wants no text.
    fn check_enums(&self, predicate: &Predicate) -> Written<()> {
        let mut error = None;
        predicate.any_needed(|field| {
            if let Some((_, ColumnType::Text(TextType::Enum(Some(name))))) = self.mapping.typed_holder(field)
                && let Some(kind) = predicate.needed_kind(field).filter(|kind| *kind != Kind::Text)
            {
                let kind = kind.describe();
                error =
                    Some(format!("it takes `{field}` for {kind}, but {name} can only be an enum; give its base type"));
            }
            error.is_some()
        });
        error.map_or(Ok(()), Err)
    }

    fn atom(&mut self, atom: &Atom) -> Written {
        match &atom.predicate {
            Predicate::Exists(field) => self.is_present(field, atom.holds),
            Predicate::MapOrAbsent(field) => self.is_map_or_absent(field),
            Predicate::OfKind {
                field,
                kind: Kind::Map,
                ..
            } => self.is_map_or_absent(field),
            Predicate::OfKind { field, kind, .. } => {
                Ok(where_form(&self.field(field)?, |form| form.kind() == *kind))
            }
            Predicate::OneOf(field, values) => {
                // A list of real ids rules out the empty one by itself.
                let cases = if atom.holds && !values.contains(&"".into()) {
                    self.cell(field)?.cases
                } else {
                    self.field(field)?
                };
                self.one_of(&cases, values, atom.holds)
            }
            Predicate::NoItemOf(field, values) => {
                let lists: Cases = self
                    .field(field)?
                    .into_iter()
                    .filter(|case| case.form.kind() == Kind::List)
                    .collect();
                self.by_case(&lists, |writer, list| {
                    writer.over_items(list, true, &mut |writer, item| {
                        writer.one_of(item, values, false)
                    })
                })
            }
            Predicate::Compare(comparison) => self.test(&comparison.to_expr(), atom.holds),
            Predicate::Expr(test) => self.test(test, atom.holds),
            Predicate::Opaque { why, .. } => Err(why.clone()),
        }
    }

    /// Whether a scalar is among known ones. One of another kind is simply not.
    fn one_of(&mut self, cases: &Cases, values: &[Value], want: bool) -> Written {
        let scalars: Cases = cases
            .iter()
            .filter(|case| matches!(case.form.kind(), Kind::Text | Kind::Number | Kind::Bool))
            .cloned()
            .collect();
        let among = |writer: &mut Self, form: &Form, want| {
            let alike: Vec<&Value> = values
                .iter()
                .filter(|value| value.kind() == form.kind())
                .collect();
            writer.among(form, &alike, want)
        };
        let mut test = self.by_case(&scalars, |writer, form| among(writer, form, want))?;
        if !want && value::has_twins(cases) && values.iter().any(|value| value.kind() != Kind::Text)
        {
            test = Expression::all([
                test,
                self.by_case(&scalars, |writer, form| among(writer, form, true))?
                    .not_true(),
            ]);
        }
        Ok(test)
    }

    fn spend(&mut self, bytes: usize) -> Written<()> {
        // Even the shortest piece takes time.
        self.written += bytes + 64;
        if self.written > MAX_WRITTEN_BYTES {
            return Err(
                "its SQL would be too long; make its expressions simpler, or give the columns' types".to_owned()
            );
        }
        Ok(())
    }

    fn paid(&mut self, test: Expression) -> Written {
        self.spend(test.len()).map(|()| test)
    }
}
