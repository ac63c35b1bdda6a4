//! `sayso try`: what one policy, or a draft of one, yields on its own.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::cli::backend::{Backend, BackendFlags};
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::cli::lines::open_input;
use crate::cli::local::Local;
use crate::cli::remote::Remote;
use crate::cli::request_flags::RequestFlags;
use crate::cli::show::{self, BOLD, DIM, GREEN, RED, paint, plain};
use crate::engine::{Isolated, TriedPolicy};
use crate::model::answer::{Outcome, Trial};
use crate::model::file::File;
use crate::model::memory::UNLIMITED;
use crate::model::request::Request;
use crate::model::source::{Diagnostic, Source};
use crate::read::{self, FileKind, syntax};
use crate::wire::trial_from_wire;
use crate::wire::v1::{TryPolicyRequest, try_policy_request};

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

/// The policy to try.
enum Tried {
    Id(String),
    Draft(Source),
}

/// Exits with yes if the policy permits, and no obligation of the permit is unmet.
pub fn run(flags: &Flags) -> CommandResult {
    let tried = match &flags.draft {
        Some(path) => Tried::Draft(read_source(path, flags.backend.files.limits().file_bytes)?),
        None => Tried::Id(flags.policy.clone().unwrap_or_default()),
    };
    let backend = flags.backend.open()?;
    let request = backend.with_claims_as_token(flags.request.request()?)?;
    let trial = match &backend {
        Backend::Local(local) => ask_local(local, tried, request)?,
        Backend::Remote(remote) => ask_remote(remote, tried, request)?,
    };

    if flags.json {
        show::print_json(&trial)?;
    } else {
        show::print(&text(&trial))?;
    }
    Ok(Exit::yes_if(
        trial.outcome == Outcome::Permit && trial.challenge.is_empty(),
    ))
}

fn read_source(path: &Path, max_bytes: u64) -> Result<Source, Failure> {
    let mut bytes = Vec::new();
    open_input(path)
        .and_then(|input| input.take(max_bytes + 1).read_to_end(&mut bytes))
        .map_err(|error| Failure::of_file("read", path, &error))?;
    if bytes.len() as u64 > max_bytes {
        return Err(Failure::Message(format!(
            "the draft is larger than the limit of {max_bytes} bytes for a file"
        )));
    }
    syntax::decode(&path.to_string_lossy(), bytes).map_err(|error| Failure::Files(vec![*error]))
}

fn ask_local(local: &Local, tried: Tried, request: Request) -> Result<Trial, Failure> {
    let snapshot = &local.snapshot;
    let isolated = match tried {
        Tried::Id(id) => {
            Isolated::new(snapshot, TriedPolicy::Id(&id), &UNLIMITED).map_err(without_excerpts)?
        }
        Tried::Draft(source) => Isolated::new(
            snapshot,
            TriedPolicy::Draft(&read_draft(source)),
            &UNLIMITED,
        )?,
    };
    Ok(local.wait(local.decider.try_policy(local.scope(), &isolated, request))?)
}

/// A draft that is named like a policy file is read as one. Any other is read as a sidecar would.
fn read_draft(source: Source) -> File {
    if read::purpose(&source.name) == Some(FileKind::Policies) {
        read::read_file(&source.name, source.text.into_bytes())
    } else {
        read::read_draft(&source.text, &UNLIMITED)
    }
}

/// An id that names no policy is a mistake on the command line, so there is no file to point into.
fn without_excerpts(errors: Vec<Diagnostic>) -> Failure {
    let messages = errors
        .iter()
        .map(|error| format!("{}; {}", error.message, error.hint));
    Failure::Message(messages.collect())
}

fn ask_remote(remote: &Remote, tried: Tried, request: Request) -> Result<Trial, Failure> {
    let policy = match tried {
        Tried::Id(id) => try_policy_request::Policy::PolicyId(id),
        Tried::Draft(source) => try_policy_request::Policy::Draft(source.text),
    };
    let request = TryPolicyRequest {
        policy: Some(policy),
        request: Some(request.to_wire()),
    };
    let response = remote.call(remote.client().try_policy(request))?;
    Ok(trial_from_wire(response))
}

fn text(trial: &Trial) -> String {
    let policy = paint(BOLD, &trial.policy_id);
    // A guard that is not passed denies by no rule of its own.
    let by = if trial.rule_id.is_empty() {
        format!("by the guard {policy}")
    } else {
        format!("by rule {} of policy {policy}", paint(BOLD, &trial.rule_id))
    };
    let mut text = match trial.outcome {
        Outcome::Permit => format!("{} {by}\n", paint(GREEN, "permit")),
        Outcome::Deny => format!("{} {by}\n", paint(RED, "deny")),
        _ => format!(
            "{}: policy {policy} neither permits nor denies this\n",
            paint(DIM, "nothing")
        ),
    };
    if !trial.challenge.is_empty() {
        text += &format!("  challenge: {}\n", plain(&trial.challenge));
    }
    text += &show::evaluation_errors(&trial.errors);
    text + "\n" + &show::trace(&trial.trace)
}
