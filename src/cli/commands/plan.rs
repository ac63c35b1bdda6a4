//! `sayso plan`

use crate::cli::Outcome;
use crate::cli::backend::{Backend, BackendFlags};
use crate::cli::request_flags::RequestFlags;
use crate::cli::show::{self, GREEN, RED, YELLOW, paint, plain};
use crate::decider::Unobserved;
use crate::model::answer::{Dialect, Plan, PlanKind, SqlOptions};
use crate::model::value::Value;
use crate::wire::plan_from_wire;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Database {
    Postgres,
    Sqlite,
    #[value(alias = "mariadb")]
    Mysql,
}

#[derive(clap::Args)]
#[command(
    after_help = "Give the resource's type alone, as --resource doc or --type doc. Every plan exits with 0, `never` too."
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

fn mapping(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(field, column)| (field.to_owned(), column.to_owned()))
        .ok_or("write the field, `=`, and its column or type")
}

pub fn run(flags: Flags) -> Outcome {
    let sql = flags.sql.map(|database| SqlOptions {
        dialect: match database {
            Database::Postgres => Dialect::Postgres,
            Database::Sqlite => Dialect::Sqlite,
            Database::Mysql => Dialect::Mysql,
        },
        table: flags.table.unwrap_or_default(),
        columns: flags.column,
        column_types: flags.column_type,
        first_placeholder: flags.first_placeholder.unwrap_or_default(),
    });
    let request = flags.request.request()?;
    request
        .resource
        .iter()
        .try_for_each(crate::model::request::Resource::only_type)?;
    let backend = flags.backend.open()?;
    let request = backend.with_claims_as_token(request)?;
    let plan = match backend {
        Backend::Local(local) => local.wait(local.decider.plan(
            local.scope(),
            request,
            sql.as_ref(),
            &mut Unobserved,
        ))?,
        Backend::Remote(remote) => plan_from_wire(
            remote.call(
                remote
                    .client()
                    .plan_resources(request.to_planning(sql.as_ref())),
            )?,
        ),
    };
    if flags.json {
        show::print_json(&plan)
    } else {
        show::print(&text(plan))
    }?;
    Ok(true)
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
    plan.errors
        .iter()
        .for_each(|error| text += &format!("  {}\n", plain(&error.message)));
    if !plan.obligations.is_empty() {
        text += &format!(
            "  may come with the obligations: {}\n",
            plain(&plan.obligations.join(", "))
        );
    }
    if let Some(sql) = plan.sql {
        let params = if sql.named_params.is_empty() {
            Value::List(sql.params)
        } else {
            Value::Map(sql.named_params)
        };
        text += &format!(
            "  sql:       {}\n  params:    {}\n",
            plain(&sql.sql),
            plain(&params.to_string())
        );
    }
    text
}
