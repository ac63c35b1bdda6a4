//! `sayso check`: one decision, a file of them, or the answer to an HTTP request.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tonic::Code;

use super::check_http::{self, Printing};
use crate::cli::backend::{Backend, BackendFlags};
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::cli::lines::Lines;
use crate::cli::local::Local;
use crate::cli::remote::Remote;
use crate::cli::request_flags::RequestFlags;
use crate::cli::show;
use crate::decider::{DecideError, OnInvalid, Unobserved};
use crate::model::answer::{Answer, Decision};
use crate::model::request::{InvalidRequest, Request};
use crate::model::text::Text;
use crate::wire::answer_from_wire;

#[derive(clap::Args)]
pub struct Flags {
    /// Show every rule that was considered, and the values that each test saw
    #[arg(long)]
    explain: bool,
    /// Answer a file of requests, one JSON object a line; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "RequestFlags")]
    requests: Option<PathBuf>,
    /// Answer as a proxy would be answered, for a request such as 'GET /orders/7'
    #[arg(long, value_name = "LINE", conflicts_with = "requests")]
    http: Option<String>,
    /// A header of that request; may repeat
    #[arg(long, short = 'H', value_name = "NAME: VALUE", requires = "http")]
    header: Vec<String>,
    /// Print JSON, one object a line
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    backend: BackendFlags,
    #[command(flatten)]
    request: RequestFlags,
}

/// An answer, or why the request is invalid. That fails one check, but not a file of them.
type Checked<'s> = Result<Answer<'s>, InvalidRequest>;

/// Exits with yes if the request is allowed.
pub fn run(flags: &Flags) -> CommandResult {
    if let Some(path) = &flags.requests {
        return answer_lines(flags, path);
    }
    let request = flags.request.request()?;
    let backend = flags.backend.open()?;
    if let Some(line) = &flags.http {
        let http = check_http::parse(line, &flags.header)?;
        let printing = Printing {
            explain: flags.explain,
            json: flags.json,
        };
        return check_http::run(&backend, http, request, printing);
    }

    let answer = ask(flags, &backend, request)??;
    if flags.json {
        show::print_json(&answer)?;
    } else {
        show::print(&text(flags, &answer.decision))?;
    }
    Ok(Exit::yes_if(answer.decision.allowed))
}

fn text(flags: &Flags, decision: &Decision<'_>) -> String {
    if flags.explain {
        show::answer(decision) + &show::explanation(decision)
    } else {
        show::decision(decision)
    }
}

fn ask<'s>(flags: &Flags, backend: &'s Backend, request: Request) -> Result<Checked<'s>, Failure> {
    let mut request = backend.with_claims_as_token(request)?;
    if flags.explain {
        request.explain = Some(true);
    }
    match backend {
        Backend::Local(local) => ask_local(local, request),
        Backend::Remote(remote) => ask_remote(remote, request),
    }
}

fn ask_local(local: &Local, request: Request) -> Result<Checked<'_>, Failure> {
    let request_id = request.request_id.clone().unwrap_or_default();
    let mut item = Ok(request);
    let mut observer = Unobserved;
    let check = local
        .decider
        .check(local.scope(), &mut item, OnInvalid::Fail, &mut observer);
    match local.wait(check) {
        Ok(decision) => Ok(Ok(Answer {
            decision,
            revision: local.snapshot.revision.clone(),
            request_id,
        })),
        Err(DecideError::Invalid(error)) => Ok(Err(error)),
        Err(error) => Err(error.into()),
    }
}

fn ask_remote(remote: &Remote, request: Request) -> Result<Checked<'static>, Failure> {
    match remote.wait(remote.client().check(request.to_wire())) {
        Ok(response) => Ok(Ok(answer_from_wire(response))),
        Err(status) if status.code() == Code::InvalidArgument => {
            Ok(Err(InvalidRequest(status.message().to_owned())))
        }
        Err(status) => Err(remote.failure(&status)),
    }
}

/// Answers a file of requests, and exits with yes whatever the answers are.
///
/// Every line gets an answer, so that the two can be matched up. A line that is no request at all
/// is denied as invalid, and also fails the run once all the others are answered.
fn answer_lines(flags: &Flags, path: &Path) -> CommandResult {
    let backend = flags.backend.open()?;
    let mut lines = Lines::open(path)?;
    let mut out = BufWriter::new(io::stdout().lock());
    let mut first_unreadable = None;

    while let Some(line) = lines.next_line()? {
        let (label, answer) = match Request::parse(&line) {
            Ok(request) => (request.summary(), answer_or_deny(flags, &backend, request)?),
            Err(error) => {
                let location = lines.location();
                first_unreadable
                    .get_or_insert_with(|| format!("{location} is not a request: {error}"));
                (location, denial(&backend, &error, Text::default()))
            }
        };
        if flags.json {
            serde_json::to_writer(&mut out, &answer).map_err(io::Error::from)?;
            writeln!(out)?;
        } else {
            let text = text(flags, &answer.decision);
            show::print(&format!("{}: {text}", show::plain(&label)))?;
        }
        // A program may wait for this answer before it writes the next line.
        if lines.is_drained() {
            out.flush()?;
        }
    }
    out.flush()?;
    match first_unreadable {
        Some(message) => Err(Failure::Message(message)),
        None => Ok(Exit::Yes),
    }
}

/// The answer to a line's request, which is a denial if the request is invalid.
fn answer_or_deny<'s>(
    flags: &Flags,
    backend: &'s Backend,
    request: Request,
) -> Result<Answer<'s>, Failure> {
    let request_id = request.request_id.clone().unwrap_or_default();
    let checked = match request.checked() {
        Ok(request) => ask(flags, backend, request)?,
        Err(error) => Err(error),
    };
    Ok(checked.unwrap_or_else(|error| denial(backend, &error, request_id)))
}

/// The answer to an invalid request. A sidecar tells no revision when it refuses one.
fn denial(backend: &Backend, error: &InvalidRequest, request_id: Text) -> Answer<'static> {
    let revision = match backend {
        Backend::Local(local) => local.snapshot.revision.clone(),
        Backend::Remote(_) => "".into(),
    };
    Answer {
        decision: Decision::invalid(error),
        revision,
        request_id,
    }
}
