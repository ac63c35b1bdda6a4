//! `sayso plan`: which resources of a type a subject may act on, as a condition or as SQL.

use crate::cli::backend::{Backend, BackendFlags};
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::cli::request_flags::RequestFlags;
use crate::cli::show::{self, GREEN, RED, YELLOW, paint, plain};
use crate::decider::Unobserved;
use crate::model::answer::{Dialect, Plan, PlanKind, SqlOptions};
use crate::model::request::Request;
use crate::model::value::Value;
use crate::wire::plan_from_wire;

// A `Dialect` as a flag's value, so that the model need not know of clap.
#[derive(Clone, Copy, clap::ValueEnum)]
enum Database {
    Postgres,
    Sqlite,
    #[value(alias = "mariadb")]
    Mysql,
}

#[derive(clap::Args)]
#[command(
    after_help = "Give the resource's type alone, as --resource doc or --type doc. Every plan \
                  exits with 0, `never` too."
)]
pub struct Flags {
    /// Also write the plan as a WHERE expression
    #[arg(long, value_name = "DATABASE")]
    sql: Option<Database>,
    /// A field's column, such as attrs.owner=owner_id or id=doc_id; may repeat
    #[arg(long, value_name = "FIELD=COLUMN", requires = "sql", value_parser = mapping)]
    column: Vec<(String, String)>,
    /// The type of a field's column, such as id=bigint or attrs.labels=text[], so that an index can be used; may repeat
    #[arg(long, value_name = "FIELD=TYPE", requires = "sql", value_parser = mapping)]
    column_type: Vec<(String, String)>,
    /// How the first placeholder is written: $3, ?, ?3, %s, :p1, @p1 or %(p1)s
    #[arg(long, value_name = "PLACEHOLDER", requires = "sql")]
    first_placeholder: Option<String>,
    /// A table or an alias to put before every column
    #[arg(long, value_name = "NAME", requires = "sql")]
    table: Option<String>,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    backend: BackendFlags,
    #[command(flatten)]
    request: RequestFlags,
}

/// Parses `FIELD=COLUMN` or `FIELD=TYPE`.
fn mapping(text: &str) -> Result<(String, String), &'static str> {
    let (field, value) = text
        .split_once('=')
        .ok_or("write the field, `=`, and its column or type")?;
    Ok((field.to_owned(), value.to_owned()))
}

impl Flags {
    /// `None` without `--sql`.
    fn sql_options(&self) -> Option<SqlOptions> {
        let dialect = match self.sql? {
            Database::Postgres => Dialect::Postgres,
            Database::Sqlite => Dialect::Sqlite,
            Database::Mysql => Dialect::Mysql,
        };
        Some(SqlOptions {
            dialect,
            table: self.table.clone().unwrap_or_default(),
            columns: self.column.clone(),
            column_types: self.column_type.clone(),
            first_placeholder: self.first_placeholder.clone().unwrap_or_default(),
        })
    }
}

pub fn run(flags: &Flags) -> CommandResult {
    let request = flags.request.request()?;
    if let Some(resource) = &request.resource {
        resource.only_type()?;
    }
    let backend = flags.backend.open()?;
    let plan = ask(&backend, request, flags.sql_options().as_ref())?;
    if flags.json {
        show::print_json(&plan)?;
    } else {
        show::print(&text(plan))?;
    }
    Ok(Exit::Yes)
}

fn ask(backend: &Backend, request: Request, sql: Option<&SqlOptions>) -> Result<Plan, Failure> {
    let request = backend.with_claims_as_token(request)?;
    match backend {
        Backend::Local(local) => Ok(local.wait(local.decider.plan(
            local.scope(),
            request,
            sql,
            &mut Unobserved,
        ))?),
        Backend::Remote(remote) => {
            let response = remote.call(remote.client().plan_resources(request.to_planning(sql)))?;
            Ok(plan_from_wire(response))
        }
    }
}

fn text(plan: Plan) -> String {
    let mut text = match plan.kind {
        PlanKind::Always => paint(GREEN, "always") + ": every resource of the type\n",
        PlanKind::Never => paint(RED, "never") + ": no resource of the type\n",
        PlanKind::Conditional => format!(
            "{}: where {}\n  condition: {}\n",
            paint(YELLOW, "conditional"),
            plain(&plan.text),
            plain(&plan.condition.to_string())
        ),
    };
    for error in &plan.errors {
        text += &format!("  {}\n", plain(&error.message));
    }
    if !plan.obligations.is_empty() {
        let obligations = plan.obligations.join(", ");
        text += &format!("  may come with the obligations: {}\n", plain(&obligations));
    }
    if let Some(sql) = plan.sql {
        let params = if sql.named_params.is_empty() {
            Value::List(sql.params)
        } else {
            Value::Map(sql.named_params)
        };
        text += &format!("  sql:       {}\n", plain(&sql.sql));
        text += &format!("  params:    {}\n", plain(&params.to_string()));
    }
    text
}
