//! `sayso who`: who may do an action to a resource.
//!
//! The answer has two tables. The first lists the subjects that the files know and that are
//! allowed. The second lists the ways in which anyone else could be, each with an example.

use std::path::{Path, PathBuf};

use crate::analysis::proof::{STRANGER, StepBudget, Way, Who, who};
use crate::cli::directory::{DEFAULT_DIRECTORY, load, locate};
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::cli::progress::with_progress;
use crate::cli::request_flags::RequestFlags;
use crate::cli::show::{self, Cell, YELLOW, paint, plain};
use crate::model::request::Request;
use crate::model::text::Text;
use crate::model::value::Map;
use crate::server::{FileLimits, SearchLimits};

#[derive(clap::Args)]
#[command(
    after_help = "Give --action and --resource, and no subject. Exits with 1 if the list may be \
                  incomplete."
)]
pub struct Flags {
    /// The policy directory
    #[arg(long, value_name = "DIR", default_value = DEFAULT_DIRECTORY)]
    policies: PathBuf,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    request: RequestFlags,
    #[command(flatten)]
    files: FileLimits,
    #[command(flatten)]
    search: SearchLimits,
}

pub fn run(flags: &Flags) -> CommandResult {
    let given = flags.request.request()?;
    let snapshot = load(&flags.policies, &flags.files)?;
    if given.names_subject_or_token() {
        return Err(Failure::message(
            "`who` takes no subject and no token; `sayso permissions` says what one may do",
        ));
    }
    let mut found = with_progress(&flags.search, |effort| {
        who(&snapshot, &given, &StepBudget::new(effort))
    })?;
    locate_rules(&flags.policies, &mut found);

    if flags.json {
        show::print_json(&found)?;
    } else {
        show::print(&text(&found, &given))?;
    }
    Ok(Exit::yes_if(found.undecided.is_empty()))
}

/// Puts the directory in front of the file of every rule in the answer.
fn locate_rules(directory: &Path, found: &mut Who) {
    for way in &mut found.ways {
        locate(directory, &mut way.rule.file);
    }
    for undecided in &mut found.undecided {
        if let Some(rule) = &mut undecided.rule {
            locate(directory, &mut rule.file);
        }
    }
}

fn text(found: &Who, given: &Request) -> String {
    let mut paragraphs = Vec::new();
    if !found.subjects.is_empty() {
        paragraphs.push(subjects_table(found));
    }
    if !found.ways.is_empty() {
        paragraphs.push(ways_table(found, given));
    }
    for undecided in &found.undecided {
        let label = paint(YELLOW, "There may be more:");
        paragraphs.push(format!("{label} {}\n", plain(&undecided.to_string())));
    }
    if paragraphs.is_empty() {
        "Nobody may.\n".to_owned()
    } else {
        paragraphs.join("\n")
    }
}

fn subjects_table(found: &Who) -> String {
    let mut rows = Vec::new();
    for subject in &found.subjects {
        let via = subject.via.as_ref().map(ToString::to_string);
        rows.push([
            Cell::new(format!("{}:{}", subject.kind, subject.id)),
            Cell::new(format!("{}/{}", subject.policy_id, subject.rule_id)),
            Cell::new(via.unwrap_or_default()),
        ]);
    }
    show::table(["SUBJECT", "RULE", "VIA"], rows)
}

fn ways_table(found: &Who, given: &Request) -> String {
    let mut rows = Vec::new();
    for way in &found.ways {
        rows.push([
            Cell::new(audience(way)),
            Cell::new(format!("{}/{}", way.rule.policy_id, way.rule.rule_id)),
            Cell::new(additions(&way.request, given)),
        ]);
    }
    show::table(["WHO ELSE", "RULE", "WITH, FOR EXAMPLE"], rows)
}

/// Such as `role editor and group legal`.
fn audience(way: &Way) -> String {
    let mut parts = Vec::from_iter(way.subject.clone());
    parts.extend(way.roles.iter().map(|role| format!("role {role}")));
    parts.extend(way.groups.iter().map(|group| format!("group {group}")));
    if parts.is_empty() {
        "anyone".to_owned()
    } else {
        parts.join(" and ")
    }
}

/// What the example has beyond its roles, its groups and what was given.
fn additions(example: &Request, given: &Request) -> String {
    let subject = example.subject.clone().unwrap_or_default();
    let resource = example.resource.clone().unwrap_or_default();
    let given_resource = given.resource.clone().unwrap_or_default();

    let mut added = Additions::default();
    added.entries("subject.attrs", &subject.attrs, &Map::new());
    added.entries("subject.membership", &subject.membership, &Map::new());
    added.entries("resource.attrs", &resource.attrs, &given_resource.attrs);
    added.entries("resource.tags", &resource.tags, &given_resource.tags);
    added.entries("context", &example.context, &given.context);
    added.entries("claims", &example.claims, &given.claims);
    added.name("subject.type", &subject.kind);
    if given_resource.id.is_empty() {
        added.name("resource.id", &resource.id);
    }
    if given.tenant.is_none()
        && let Some(tenant) = &example.tenant
    {
        added.name("tenant", tenant);
    }
    if given.application.is_none()
        && let Some(application) = &example.application
    {
        added.name("application", application);
    }
    for relationship in &example.relationships {
        if !given.relationships.contains(relationship) {
            added.parts.push(relationship.to_string());
        }
    }

    // A stranger's made-up id is worth showing only where another part has it too.
    let id = &subject.id;
    if *id != STRANGER || added.parts.iter().any(|part| part.contains(id.as_str())) {
        added.parts.insert(0, format!("subject.id = {id:?}"));
    }
    added.parts.join(", ")
}

/// The parts of an example that are listed so far, each as `path = value`.
#[derive(Default)]
struct Additions {
    parts: Vec<String>,
}

impl Additions {
    /// Lists the entries of `map` whose keys `given` lacks.
    fn entries(&mut self, root: &str, map: &Map, given: &Map) {
        for (key, value) in map.iter() {
            if given.get(key).is_none() {
                self.parts.push(format!("{root}.{key} = {value}"));
            }
        }
    }

    /// Lists a name, unless it is empty.
    fn name(&mut self, path: &str, name: &Text) {
        if !name.is_empty() {
            self.parts.push(format!("{path} = {name:?}"));
        }
    }
}
