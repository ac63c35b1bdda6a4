//! A filter as a WHERE expression. Values are always parameters, and names are always quoted.
//!
//! Databases compare across kinds where Check says "unknown", so every comparison is guarded by the kind of its
//! column, unless the catalogue settles it.

mod expression;
mod operand;
mod predicates;

use self::expression::Expression;
use crate::model::{
    Dialect, Filter, HashMap, InvalidRequest, Path, PlanError, ResourceType, Root, Sql, SqlOptions, Value, quoted,
};

/// SQLite binds at most 32,766.
const MAX_PARAMETERS: usize = 30_000;
/// Stands around a parameter's number until the text is final. No name can hold it.
const MARK: char = '\0';

struct Writer<'a> {
    options: &'a SqlOptions,
    catalogue: Option<&'a ResourceType>,
    values: Vec<Value>,
    /// The field that each column stands for.
    columns: HashMap<String, Path>,
    subqueries: usize,
}

pub fn write(filter: &Filter, options: &SqlOptions, catalogue: Option<&ResourceType>) -> Result<Sql, PlanError> {
    let names = options.columns.iter().map(|(_, column)| column);
    if names.clone().any(String::is_empty) || names.chain([&options.table]).any(|name| name.contains(MARK)) {
        return Err(InvalidRequest("columns: a name is empty or holds a NUL".to_owned()).into());
    }
    let mut writer = Writer { options, catalogue, values: Vec::new(), columns: HashMap::default(), subqueries: 0 };
    let marked = writer.filter(filter)?.into_text();
    let (mut sql, mut params) = (String::new(), Vec::new());
    for (index, piece) in marked.split(MARK).enumerate() {
        match piece.parse::<usize>().ok().filter(|_| index % 2 == 1) {
            None => sql.push_str(piece),
            Some(value) => {
                params.push(writer.values[value].clone());
                sql +=
                    &if options.dialect == Dialect::Postgres { format!("${}", params.len()) } else { "?".to_owned() };
            }
        }
    }
    match filter.find_map(&mut Some).filter(|_| params.len() > MAX_PARAMETERS) {
        Some(atom) => Err(PlanError::of(atom, &format!("the SQL passes the limit of {MAX_PARAMETERS} parameters"))),
        None => Ok(Sql { sql, params }),
    }
}

impl Writer<'_> {
    fn filter(&mut self, filter: &Filter) -> Result<Expression, PlanError> {
        let mut parts = |parts: &[Filter]| parts.iter().map(|part| self.filter(part)).collect::<Result<Vec<_>, _>>();
        Ok(match filter {
            Filter::Always => true.into(),
            Filter::Never => false.into(),
            Filter::All(inner) => Expression::all(parts(inner)?),
            Filter::Any(inner) => Expression::any(parts(inner)?),
            Filter::Atom(atom) => self.atom(atom).map_err(|why| PlanError::of(atom, &why))?,
        })
    }

    fn is_postgres(&self) -> bool {
        self.options.dialect == Dialect::Postgres
    }

    fn parameter(&mut self, value: Value) -> String {
        self.values.push(value);
        format!("{MARK}{}{MARK}", self.values.len() - 1)
    }

    /// The column's name, and the same quoted and qualified.
    fn column(&mut self, field: &Path) -> Result<(String, String), String> {
        let (full, own) =
            (field.to_string(), if field.root == Root::ResourceId { "id".to_owned() } else { field.keys.join(".") });
        let short = full.trim_start_matches("resource.");
        let mapped =
            |key: &str| self.options.columns.iter().find(|(field, _)| field == key).map(|(_, column)| column.clone());
        // A bare `id` is the resource's id, and never an attribute of that name.
        let name =
            mapped(&full).or_else(|| mapped(short)).or_else(|| mapped(&own).filter(|_| own != "id")).unwrap_or(own);
        if name.is_empty() || name.contains(MARK) || self.is_postgres() && name.len() > 63 {
            return Err(format!("`{full}` cannot be a column's name; map it to one"));
        }
        let identity = if self.is_postgres() { name.clone() } else { name.to_ascii_lowercase() };
        let is_mapped = |path: &Path| {
            self.options
                .columns
                .iter()
                .any(|(field, _)| path.to_string().ends_with(field.as_str()) && field.contains('.'))
        };
        if let Some(other) = self
            .columns
            .insert(identity, field.clone())
            .filter(|other| other != field && !(is_mapped(other) || is_mapped(field)))
        {
            return Err(format!("`{other}` and `{full}` would both be the column {}; map one of them", quoted(&name)));
        }
        // SQLite reads an unknown "name" as a string, which would compare as different from everything.
        let mark = if self.is_postgres() { "\"" } else { "`" };
        let quote = |name: &str| format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)));
        let table = if self.options.table.is_empty() { String::new() } else { quote(&self.options.table) + "." };
        let column = table + &quote(&name);
        Ok((name, column))
    }
}
