//! The entry point: a filter's `&&`, `||` and atoms as SQL, within what a database can read.

use super::column_type::{ColumnType, TextType};
use super::expression::{Expression, depth};
use super::mapping::Mapping;
use super::placeholders::Style;
use super::refusal::Written;
use super::value::{Cases, Form, has_overlap, where_form};
use super::writer::Writer;
use crate::model::answer::{
    Atom, Connective, Dialect, Filter, PlanError, Predicate, Sql, SqlOptions,
};
use crate::model::data::ResourceType;
use crate::model::expr::Path;
use crate::model::value::{Kind, Value};

/// SQLite binds at most 32,766.
const MAX_PARAMETERS: usize = 30_000;
/// Before 3.46, SQLite's parser has a stack of 100 entries.
const MAX_SQLITE_DEPTH: isize = 60;

/// The WHERE expression that selects the rows which `filter` does, with its parameters.
pub fn write(
    filter: &Filter,
    options: &SqlOptions,
    catalogue: Option<&ResourceType>,
) -> Result<Sql, PlanError> {
    let mapping = Mapping::new(options)?;
    let style = Style::parse(&options.first_placeholder, options.dialect)?;
    let mut writer = Writer::new(options.dialect, mapping, catalogue);
    let marked = writer.filter(filter)?.into_text();
    let sql = writer.parameters.finish(&marked, &style);

    // No one rule is at fault for the size of the whole, so the error names the first.
    if let Some(why) = why_too_large(&sql, &marked, options.dialect)
        && let Some(first) = filter.find_map(&mut Some)
    {
        return Err(PlanError::of(first, &why));
    }
    Ok(sql)
}

/// `marked` is the text of `sql` before it had placeholders, which may have brackets of their own.
fn why_too_large(sql: &Sql, marked: &str, dialect: Dialect) -> Option<String> {
    if sql.params.len() > MAX_PARAMETERS {
        return Some(format!(
            "the SQL passes the limit of {MAX_PARAMETERS} parameters; shorten its lists"
        ));
    }
    if dialect == Dialect::Sqlite && depth(marked) > MAX_SQLITE_DEPTH {
        let why = "its SQL nests too deep for SQLite; flatten the condition, or give the columns' \
                   types";
        return Some(why.to_owned());
    }
    None
}

impl Writer<'_> {
    fn filter(&mut self, filter: &Filter) -> Result<Expression, PlanError> {
        let (connective, parts) = match filter {
            Filter::Always => return Ok(true.into()),
            Filter::Never => return Ok(false.into()),
            Filter::Atom(atom) => return self.atom(atom).map_err(|why| PlanError::of(atom, &why)),
            Filter::All(parts) => (Connective::And, parts),
            Filter::Any(parts) => (Connective::Or, parts),
        };
        Expression::try_join(connective, parts.iter().map(|part| self.filter(part)))
    }

    fn atom(&mut self, atom: &Atom) -> Written {
        self.check_enums(&atom.predicate)?;
        let test = match &atom.predicate {
            Predicate::Exists(field) => self.is_present(field, atom.holds),
            Predicate::MapOrAbsent(field)
            | Predicate::OfKind {
                field,
                kind: Kind::Map,
                ..
            } => self.is_map_or_absent(field),
            Predicate::OfKind { field, kind, .. } => {
                Ok(where_form(&self.field(field)?, |form| form.kind() == *kind))
            }
            Predicate::OneOf(field, values) => self.field_one_of(field, values, atom.holds),
            Predicate::NoItemOf(field, values) => self.no_item_of(field, values),
            Predicate::Compare(comparison) => self.test(&comparison.to_expr(), atom.holds),
            Predicate::Expr(test) => self.test(test, atom.holds),
            Predicate::Opaque { why, .. } => Err(why.clone()),
        }?;
        self.charged(test)
    }

    /// A type's name that is misspelt, or a domain's, passes for an enum's. The mistake shows where
    /// a rule wants something other than text of that column.
    fn check_enums(&self, predicate: &Predicate) -> Written<()> {
        let mut checked = Ok(());
        predicate.any_needed(|field| {
            checked = self.check_enum(predicate, field);
            checked.is_err()
        });
        checked
    }

    fn check_enum(&self, predicate: &Predicate, field: &Path) -> Written<()> {
        if let Some((_, column_type)) = self.mapping.typed_holder(field)
            && let ColumnType::Text(TextType::Enum(Some(name))) = column_type
            && let Some(kind) = predicate.needed_kind(field)
            && kind != Kind::Text
        {
            return Err(format!(
                "it takes `{field}` for {}, but {name} can only be an enum; give its base type",
                kind.describe()
            ));
        }
        Ok(())
    }

    fn field_one_of(&mut self, field: &Path, values: &[Value], want: bool) -> Written {
        // A list of real ids rules out the empty one by itself.
        let cases = if want && !values.contains(&"".into()) {
            self.cell(field)?.cases
        } else {
            self.field(field)?
        };
        self.one_of(&cases, values, want)
    }

    fn no_item_of(&mut self, field: &Path, values: &[Value]) -> Written {
        let mut lists = self.field(field)?;
        lists.retain(|case| case.form.kind() == Kind::List);
        self.by_case(&lists, |writer, list| {
            writer.over_items(list, Connective::And, &mut |writer, item| {
                writer.one_of(item, values, false)
            })
        })
    }

    /// Whether a scalar is among known ones. One of another kind is simply not.
    fn one_of(&mut self, cases: &Cases, values: &[Value], want: bool) -> Written {
        let scalars: Cases = cases
            .iter()
            .filter(|case| matches!(case.form.kind(), Kind::Text | Kind::Number | Kind::Bool))
            .cloned()
            .collect();
        let test = self.by_case(&scalars, |writer, form| {
            writer.among_alike(form, values, want)
        })?;
        if want || !has_overlap(cases) || values.iter().all(|value| value.kind() == Kind::Text) {
            return Ok(test);
        }
        // A 1 that may also be `true` must be among the values in neither reading.
        let is_among = self.by_case(&scalars, |writer, form| {
            writer.among_alike(form, values, true)
        })?;
        Ok(Expression::all([test, is_among.not_true()]))
    }

    /// Whether a scalar is among those of `values` that are of its own kind.
    fn among_alike(&mut self, form: &Form, values: &[Value], want: bool) -> Written {
        let alike: Vec<&Value> = values
            .iter()
            .filter(|value| value.kind() == form.kind())
            .collect();
        self.among(form, &alike, want)
    }
}
