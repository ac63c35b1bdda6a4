//! `sayso try`

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::cli::backend::{Backend, BackendFlags};
use crate::cli::request_flags::RequestFlags;
use crate::cli::show::{self, BOLD, DIM, GREEN, RED, paint, plain};
use crate::cli::{Failure, Outcome};
use crate::engine::{Candidate, Isolated};
use crate::model;
use crate::model::answer::Trial;
use crate::model::memory::UNLIMITED;
use crate::model::request::Request;
use crate::model::source::Source;
use crate::read::{self, syntax};
use crate::wire::trial_from_wire;
use crate::wire::v1::{TryPolicyRequest, try_policy_request::Policy};

#[derive(clap::Args)]
pub struct Flags {
    /// The id of a policy of the directory, active or not
    #[arg(
        value_name = "POLICY",
        required_unless_present = "draft",
        conflicts_with = "draft"
    )]
    policy: Option<String>,
    /// A file with one policy, to be tried with the directory's data; - is standard input
    #[arg(long, value_name = "FILE")]
    draft: Option<PathBuf>,
    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    backend: BackendFlags,
    #[command(flatten)]
    request: RequestFlags,
}

pub fn run(flags: Flags) -> Outcome {
    let draft = flags
        .draft
        .as_deref()
        .map(|path| read_draft(path, flags.backend.files.limits().file_bytes))
        .transpose()?;
    let trial = ask(
        &flags.backend.open()?,
        flags.policy.unwrap_or_default(),
        draft,
        flags.request.request()?,
    )?;
    if flags.json {
        show::print_json(&trial)
    } else {
        show::print(&text(&trial))
    }?;
    Ok(trial.outcome == model::answer::Outcome::Permit && trial.challenge.is_empty())
}

fn read_draft(path: &Path, limit: u64) -> Result<Source, Failure> {
    let mut bytes = Vec::new();
    let read = match path == Path::new("-") {
        true => std::io::stdin().take(limit + 1).read_to_end(&mut bytes),
        false => {
            std::fs::File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        }
    };
    if read.map_err(|error| Failure::of_file("read", path, &error))? as u64 > limit {
        return Err(Failure::Message(format!(
            "the draft is larger than the limit of {limit} bytes for a file"
        )));
    }
    Ok(syntax::decode(&path.to_string_lossy(), bytes).map_err(|error| vec![*error])?)
}

fn ask(
    backend: &Backend,
    id: String,
    draft: Option<Source>,
    request: Request,
) -> Result<Trial, Failure> {
    let request = backend.with_claims_as_token(request)?;
    match backend {
        Backend::Local(local) => {
            let file = draft.map(|draft| match read::purpose(&draft.name) {
                Some(read::FileKind::Policies) => {
                    read::read_file(&draft.name, draft.text.into_bytes())
                }
                _ => read::read_draft(&draft.text, &UNLIMITED),
            });
            let alone = Isolated::new(
                &local.snapshot,
                file.as_ref().map_or(Candidate::Id(&id), Candidate::Draft),
                &UNLIMITED,
            )
            .map_err(|errors| match file {
                Some(_) => Failure::Files(errors),
                None => Failure::Message(
                    errors
                        .iter()
                        .map(|error| format!("{}; {}", error.message, error.hint))
                        .collect(),
                ),
            })?;
            Ok(local.wait(local.decider.try_policy(local.scope(), &alone, request))?)
        }
        Backend::Remote(remote) => {
            let policy =
                Some(draft.map_or(Policy::PolicyId(id), |draft| Policy::Draft(draft.text)));
            remote
                .call(remote.client().try_policy(TryPolicyRequest {
                    policy,
                    request: Some(request.to_wire()),
                }))
                .map(trial_from_wire)
        }
    }
}

fn text(trial: &Trial) -> String {
    let policy = paint(BOLD, &trial.policy_id);
    let by = if trial.rule_id.is_empty() {
        format!(" by the guard {policy}")
    } else {
        format!(
            " by rule {} of policy {policy}",
            paint(BOLD, &trial.rule_id)
        )
    };
    let mut text = match trial.outcome {
        model::answer::Outcome::Permit => paint(GREEN, "permit") + &by,
        model::answer::Outcome::Deny => paint(RED, "deny") + &by,
        _ => format!(
            "{}: policy {policy} neither permits nor denies this",
            paint(DIM, "nothing")
        ),
    } + "\n";
    if !trial.challenge.is_empty() {
        text += &format!("  challenge: {}\n", plain(&trial.challenge));
    }
    text + &show::doubts(&trial.errors) + "\n" + &show::trace(&trial.trace)
}
