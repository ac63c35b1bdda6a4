//! `sayso check --http`

use serde::Serialize;

use crate::cli::backend::{Backend, Remote};
use crate::cli::local::Local;
use crate::cli::show::{self, BOLD, GREEN, RED, paint, plain};
use crate::cli::{Failure, Outcome};
use crate::model::answer::Answer;
use crate::model::request::{HttpReply, Request, Token, WrittenHttp};
use crate::model::text::Text;
use crate::model::value::Map;
use crate::wire::envoy;

#[derive(Serialize)]
struct Report<'s> {
    /// A sidecar tells no more than it would tell a proxy.
    #[serde(flatten)]
    answer: Answered<'s>,
    status: u16,
    headers: Map,
    #[serde(skip_serializing_if = "String::is_empty")]
    body: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    route: Option<Place>,
    /// The check that the route made.
    #[serde(skip_serializing_if = "Option::is_none")]
    request: Option<Request>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Answered<'s> {
    Here(Box<Answer<'s>>),
    There { allowed: bool },
}

#[derive(Serialize)]
struct Place {
    #[serde(rename = "match")]
    pattern: String,
    file: Text,
    line: u32,
}

impl<'s> Report<'s> {
    fn new(
        answer: Answered<'s>,
        HttpReply {
            status,
            headers,
            body,
        }: HttpReply,
    ) -> Self {
        let headers = headers
            .into_iter()
            .map(|(name, value)| (name, crate::model::value::Value::Text(value)))
            .collect();
        Self {
            answer,
            status,
            headers,
            body,
            route: None,
            request: None,
        }
    }
}

/// The error does not repeat it, since it may hold a token.
pub fn header(text: &str) -> Result<(Text, Text), Failure> {
    let pair = text
        .split_once(':')
        .map(|(name, value)| (name.trim().into(), value.trim().into()));
    pair.ok_or_else(|| Failure::Message("--header: write 'NAME: VALUE', with the colon".to_owned()))
}

pub fn run(
    backend: &Backend,
    mut http: WrittenHttp,
    mut given: Request,
    explain: bool,
    json: bool,
) -> Outcome {
    let has_more = given.action.is_some() || given.resource.is_some() || given.tenant.is_some();
    if has_more
        || given.context.iter().any(|(key, _)| key != "ip")
        || !given.relationships.is_empty()
    {
        let message = "with --http the route gives the action, the resource, the tenant and all of the context but `ip`";
        return Err(Failure::Message(message.to_owned()));
    }
    if let Some(token) = given.token.take().as_ref().and_then(Token::text) {
        http.headers
            .push(("authorization".into(), format!("Bearer {token}").into()));
    }
    let report = match backend {
        Backend::Local(local) => here(local, &http, &given, explain)?,
        Backend::Remote(_) if explain || given.subject.is_some() || !given.claims.is_empty() => {
            let message = "a sidecar answers --http as it would a proxy: it takes a --token, and explains nothing";
            return Err(Failure::Message(message.to_owned()));
        }
        Backend::Remote(remote) => there(remote, &http, &given)?,
    };
    if json {
        show::print_json(&report)
    } else {
        show::print(&text(&report, explain))
    }?;
    Ok(report.status == 200)
}

fn here<'s>(
    local: &'s Local,
    http: &WrittenHttp,
    given: &Request,
    explain: bool,
) -> Result<Report<'s>, Failure> {
    let trial = http.with_request(&given.context, |http| {
        local.wait(local.decider.try_http(local.scope(), http, given, explain))
    })?;
    let answer = Answer {
        decision: trial.decision,
        revision: local.snapshot.revision.clone(),
        request_id: Text::default(),
    };
    let route = trial.route.map(|compiled| Place {
        pattern: compiled.name.clone(),
        file: compiled.file.clone(),
        line: compiled.route.at.line,
    });
    Ok(Report {
        route,
        request: trial.request,
        ..Report::new(Answered::Here(answer.into()), trial.reply)
    })
}

fn there(remote: &Remote, http: &WrittenHttp, given: &Request) -> Result<Report<'static>, Failure> {
    let request = tonic::Request::new(http.with_request(&given.context, envoy::CheckRequest::of));
    let response: envoy::CheckResponse = remote.call(async {
        let mut client = tonic::client::Grpc::new(remote.channel.clone());
        client
            .ready()
            .await
            .map_err(|error| tonic::Status::from_error(error.into()))?;
        let method = http::uri::PathAndQuery::from_static(envoy::METHOD);
        client
            .unary(request, method, tonic_prost::ProstCodec::default())
            .await
    })?;
    let reply = response.into_reply();
    Ok(Report::new(
        Answered::There {
            allowed: reply.status == 200,
        },
        reply,
    ))
}

fn text(report: &Report<'_>, explain: bool) -> String {
    let mut text = paint(
        if report.status == 200 { GREEN } else { RED },
        &report.status.to_string(),
    ) + " ";
    let (decision, trace) = match &report.answer {
        Answered::Here(answer) => {
            let all = show::decision(&answer.decision, explain && report.request.is_some());
            all.split_once("\n\n")
                .map_or((all.clone(), String::new()), |(head, rest)| {
                    (format!("{head}\n"), format!("\n{rest}"))
                })
        }
        Answered::There { allowed: true } => ("allowed\n".to_owned(), String::new()),
        Answered::There { .. } if report.body.is_empty() => ("denied\n".to_owned(), String::new()),
        Answered::There { .. } => (
            format!("denied\n  message: {}\n", plain(report.body.trim_end())),
            String::new(),
        ),
    };
    text += &decision;
    for (name, value) in report.headers.iter() {
        text += &format!(
            "  header: {name}: {}\n",
            plain(value.as_str().unwrap_or(""))
        );
    }
    if let Some(Place {
        pattern,
        file,
        line,
    }) = report.route.as_ref().filter(|_| explain)
    {
        text += &format!(
            "  route: {} ({}:{line})\n",
            paint(BOLD, pattern),
            plain(file)
        );
    }
    if let Some(request) = report.request.as_ref().filter(|_| explain) {
        text += &format!("  request: {}\n", plain(&request.to_json()));
    }
    text + &trace
}
