//! `sayso check`

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tonic::Code;

use super::check_http;
use crate::cli::backend::{Backend, BackendFlags};
use crate::cli::lines::Lines;
use crate::cli::request_flags::RequestFlags;
use crate::cli::{Failure, Outcome, show};
use crate::decider::{DecideError, OnInvalid, Unobserved};
use crate::model::answer::{Answer, Decision};
use crate::model::request::{InvalidRequest, Request, WrittenHttp};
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

pub fn run(flags: Flags) -> Outcome {
    if let Some(path) = &flags.requests {
        return answer_lines(&flags, path);
    }
    let (request, backend) = (flags.request.request()?, flags.backend.open()?);
    if let Some(line) = &flags.http {
        let headers = flags
            .header
            .iter()
            .map(|text| check_http::header(text))
            .collect::<Result<_, _>>()?;
        let http = WrittenHttp::parse(line, headers)
            .map_err(|usage| Failure::Message(format!("--http: {usage}")))?;
        return check_http::run(&backend, http, request, flags.explain, flags.json);
    }
    let answer = ask(&backend, request, flags.explain)??;
    if flags.json {
        show::print_json(&answer)
    } else {
        show::print(&show::decision(&answer.decision, flags.explain))
    }?;
    Ok(answer.decision.allowed)
}

fn ask(
    backend: &Backend,
    request: Request,
    explain: bool,
) -> Result<Result<Answer<'_>, InvalidRequest>, Failure> {
    let mut request = backend.with_claims_as_token(request)?;
    request.explain = request.explain.max(explain.then_some(true));
    match backend {
        Backend::Local(local) => {
            let request_id = request.request_id.clone().unwrap_or_default();
            let mut item = Ok(request);
            match local.wait(local.decider.check(
                local.scope(),
                &mut item,
                OnInvalid::Fail,
                &mut Unobserved,
            )) {
                Ok(decision) => Ok(Ok(Answer {
                    decision,
                    revision: local.snapshot.revision.clone(),
                    request_id,
                })),
                Err(DecideError::Invalid(error)) => Ok(Err(error)),
                Err(error) => Err(error.into()),
            }
        }
        Backend::Remote(remote) => match remote.wait(remote.client().check(request.to_wire())) {
            Ok(response) => Ok(Ok(answer_from_wire(response))),
            Err(status) if status.code() == Code::InvalidArgument => {
                Ok(Err(InvalidRequest(status.message().to_owned())))
            }
            Err(status) => Err(remote.failure(&status)),
        },
    }
}

/// Every line gets a line back, so that the two can be matched up. One that is no request at all also fails the run.
fn answer_lines(flags: &Flags, path: &Path) -> Outcome {
    let (backend, mut lines) = (flags.backend.open()?, Lines::open(path)?);
    let (mut out, mut first_unreadable) = (BufWriter::new(io::stdout().lock()), None);
    while let Some(line) = lines.next_line()? {
        let parsed = Request::parse(&line);
        if let Err(error) = &parsed {
            first_unreadable
                .get_or_insert_with(|| format!("{} is not a request: {error}", lines.place()));
        }
        let (summary, request_id) = parsed.as_ref().map_or((lines.place(), None), |request| {
            (request.summary(), request.request_id.clone())
        });
        let answered = match parsed.and_then(Request::checked) {
            Ok(request) => ask(&backend, request, flags.explain)?,
            Err(error) => Err(error),
        };
        let answer = answered.unwrap_or_else(|error| {
            let revision = if let Backend::Local(local) = &backend {
                local.snapshot.revision.clone()
            } else {
                "".into()
            };
            Answer {
                decision: Decision::invalid(&error),
                revision,
                request_id: request_id.unwrap_or_default(),
            }
        });
        if flags.json {
            serde_json::to_writer(&mut out, &answer).map_err(io::Error::from)?;
            writeln!(out)?;
        } else {
            show::print(&format!(
                "{}: {}",
                show::plain(&summary),
                show::decision(&answer.decision, flags.explain)
            ))?;
        }
        // A program may wait for this answer before it writes the next line.
        if lines.is_drained() {
            out.flush()?;
        }
    }
    out.flush()?;
    first_unreadable.map_or(Ok(true), |message| Err(Failure::Message(message)))
}
