//! `sayso who`

use std::path::PathBuf;

use anstyle::Style;

use crate::analysis::proof::{StepBudget, Way, Who, who};
use crate::cli::backend::{load, path_in};
use crate::cli::request_flags::RequestFlags;
use crate::cli::search::with_progress;
use crate::cli::show::{self, YELLOW, paint, plain};
use crate::cli::{Failure, Outcome};
use crate::model::request::Request;
use crate::model::value::Map;
use crate::server::{FileLimits, SearchLimits};

#[derive(clap::Args)]
#[command(
    after_help = "Give --action and --resource, and no subject. Exits with 1 if the list may be incomplete."
)]
pub struct Flags {
    /// The policy directory
    #[arg(long, value_name = "DIR", default_value = "policies")]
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

pub fn run(flags: &Flags) -> Outcome {
    let (given, snapshot) = (
        flags.request.request()?,
        load(&flags.policies, &flags.files)?,
    );
    if given.names_asker() {
        return Err(Failure::Message(
            "`who` takes no subject and no token; `sayso permissions` says what one may do"
                .to_owned(),
        ));
    }
    let mut found = with_progress(&flags.search, |effort| {
        who(&snapshot, &given, &StepBudget::new(effort))
    })?;
    let rules = found
        .ways
        .iter_mut()
        .map(|way| &mut way.rule)
        .chain(found.undecided.iter_mut().flat_map(|it| &mut it.rule));
    rules
        .filter(|rule| !rule.file.is_empty())
        .for_each(|rule| rule.file = path_in(&flags.policies, &rule.file));
    if flags.json {
        show::print_json(&found)
    } else {
        show::print(&text(&found, &given))
    }?;
    Ok(found.undecided.is_empty())
}

fn text(found: &Who, given: &Request) -> String {
    let cell = |text: String| (Style::new(), text);
    let subjects = found.subjects.iter().map(|it| {
        let via = it.via.as_ref().map(ToString::to_string).unwrap_or_default();
        [
            format!("{}:{}", it.kind, it.id),
            format!("{}/{}", it.policy_id, it.rule_id),
            via,
        ]
        .map(cell)
    });
    let ways = found.ways.iter().map(|way| {
        [
            audience(way),
            format!("{}/{}", way.rule.policy_id, way.rule.rule_id),
            extras(&way.request, given),
        ]
        .map(cell)
    });
    let mut parts = Vec::new();
    parts.extend(
        (!found.subjects.is_empty())
            .then(|| show::table(["SUBJECT", "RULE", "VIA"], subjects.collect())),
    );
    parts.extend(
        (!found.ways.is_empty())
            .then(|| show::table(["WHO ELSE", "RULE", "WITH, FOR EXAMPLE"], ways.collect())),
    );
    parts.extend(found.undecided.iter().map(|it| {
        format!(
            "{} {}\n",
            paint(YELLOW, "There may be more:"),
            plain(&it.to_string())
        )
    }));
    if parts.is_empty() {
        "Nobody may.\n".to_owned()
    } else {
        parts.join("\n")
    }
}

fn audience(way: &Way) -> String {
    let (roles, groups) = (
        way.roles.iter().map(|it| format!("role {it}")),
        way.groups.iter().map(|it| format!("group {it}")),
    );
    let parts: Vec<String> = way
        .subject
        .iter()
        .cloned()
        .chain(roles)
        .chain(groups)
        .collect();
    if parts.is_empty() {
        "anyone".to_owned()
    } else {
        parts.join(" and ")
    }
}

/// What the example has beyond its roles, its groups and what was given.
fn extras(example: &Request, given: &Request) -> String {
    let (subject, resource) = (
        example.subject.clone().unwrap_or_default(),
        example.resource.clone().unwrap_or_default(),
    );
    let (asked, nothing) = (given.resource.clone().unwrap_or_default(), Map::new());
    let maps = [
        ("subject.attrs", &subject.attrs, &nothing),
        ("subject.membership", &subject.membership, &nothing),
        ("resource.attrs", &resource.attrs, &asked.attrs),
        ("resource.tags", &resource.tags, &asked.tags),
        ("context", &example.context, &given.context),
        ("claims", &example.claims, &given.claims),
    ];
    let entries = maps.into_iter().flat_map(|(root, own, given)| {
        own.iter()
            .filter(move |(key, _)| given.get(key).is_none())
            .map(move |(key, value)| format!("{root}.{key} = {value}"))
    });
    let names = [
        ("subject.type", Some(&subject.kind), false),
        ("resource.id", Some(&resource.id), !asked.id.is_empty()),
        ("tenant", example.tenant.as_ref(), given.tenant.is_some()),
        (
            "application",
            example.application.as_ref(),
            given.application.is_some(),
        ),
    ];
    let names = names.into_iter().filter_map(|(root, name, is_given)| {
        Some(format!(
            "{root} = {:?}",
            name.filter(|it| !it.is_empty() && !is_given)?
        ))
    });
    let relationships = example
        .relationships
        .iter()
        .filter(|it| !given.relationships.contains(it))
        .map(ToString::to_string);
    let parts: Vec<String> = entries.chain(names).chain(relationships).collect();
    let id = format!("subject.id = {:?}", subject.id);
    let is_id_telling = subject.id != crate::analysis::proof::STRANGER
        || parts.iter().any(|it| it.contains(subject.id.as_str()));
    is_id_telling
        .then_some(id)
        .into_iter()
        .chain(parts)
        .collect::<Vec<_>>()
        .join(", ")
}
