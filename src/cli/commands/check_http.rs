//! `sayso check --http`: what a proxy would be told about an HTTP request.
//!
//! A directory that is loaded here can also say which route matched, which check it made and why
//! that came out as it did. A sidecar is asked as Envoy asks it, and tells no more than the reply.

use serde::Serialize;

use crate::cli::backend::Backend;
use crate::cli::exit::{CommandResult, Exit};
use crate::cli::failure::Failure;
use crate::cli::local::Local;
use crate::cli::remote::Remote;
use crate::cli::show::{self, BOLD, GREEN, RED, paint, plain};
use crate::model::answer::Answer;
use crate::model::request::{HttpReply, Request, Token, WrittenHttp};
use crate::model::text::Text;
use crate::model::value::{Map, Value};
use crate::wire::envoy;

/// The status that lets a request through.
const OK: u16 = 200;

/// The flags of `check` that say what to print.
#[derive(Clone, Copy)]
pub struct Printing {
    pub explain: bool,
    pub json: bool,
}

/// What is printed. With `--json`, these are its fields.
#[derive(Serialize)]
struct HttpReport<'s> {
    #[serde(flatten)]
    answer: HttpAnswer<'s>,
    status: u16,
    headers: Map,
    #[serde(skip_serializing_if = "String::is_empty")]
    body: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    route: Option<MatchedRoute>,
    /// The check that the route made.
    #[serde(skip_serializing_if = "Option::is_none")]
    request: Option<Request>,
}

/// As much of the decision as the backend tells.
#[derive(Serialize)]
#[serde(untagged)]
enum HttpAnswer<'s> {
    Local(Box<Answer<'s>>),
    Remote { allowed: bool },
}

/// The route that matched, and where it is written.
#[derive(Serialize)]
struct MatchedRoute {
    #[serde(rename = "match")]
    pattern: String,
    file: Text,
    line: u32,
}

impl<'s> HttpReport<'s> {
    fn new(answer: HttpAnswer<'s>, reply: HttpReply) -> Self {
        let headers = reply
            .headers
            .into_iter()
            .map(|(name, value)| (name, Value::Text(value)))
            .collect();
        Self {
            answer,
            status: reply.status,
            headers,
            body: reply.body,
            route: None,
            request: None,
        }
    }
}

/// Reads the values of `--http` and `--header`.
pub fn parse(line: &str, header_flags: &[String]) -> Result<WrittenHttp, Failure> {
    let mut headers = Vec::new();
    for header in header_flags {
        // The error does not repeat the header, since that may hold a token.
        let Some((name, value)) = header.split_once(':') else {
            return Err(Failure::message(
                "--header: write 'NAME: VALUE', with the colon",
            ));
        };
        headers.push((name.trim().into(), value.trim().into()));
    }
    WrittenHttp::parse(line, headers).map_err(|usage| Failure::Message(format!("--http: {usage}")))
}

/// Exits with yes if the proxy is told to let the request through.
///
/// `given` is what the request flags spell: who sends the request, and from which address.
pub fn run(
    backend: &Backend,
    mut http: WrittenHttp,
    mut given: Request,
    printing: Printing,
) -> CommandResult {
    if has_more_than_a_proxy_sends(&given) {
        return Err(Failure::message(
            "with --http the route gives the action, the resource, the tenant \
             and all of the context but `ip`",
        ));
    }
    if let Some(token) = given.token.take().as_ref().and_then(Token::text) {
        http.headers
            .push(("authorization".into(), format!("Bearer {token}").into()));
    }
    let stands_in_for_token = given.subject.is_some() || !given.claims.is_empty();
    let report = match backend {
        Backend::Local(local) => ask_local(local, &http, &given, printing)?,
        Backend::Remote(_) if printing.explain || stands_in_for_token => {
            return Err(Failure::message(
                "a sidecar answers --http as it would a proxy: \
                 it takes a --token, and explains nothing",
            ));
        }
        Backend::Remote(remote) => ask_remote(remote, &http, &given)?,
    };
    if printing.json {
        show::print_json(&report)?;
    } else {
        show::print(&text(&report, printing))?;
    }
    Ok(Exit::yes_if(report.status == OK))
}

fn has_more_than_a_proxy_sends(given: &Request) -> bool {
    given.action.is_some()
        || given.resource.is_some()
        || given.tenant.is_some()
        || given.context.iter().any(|(key, _)| key != "ip")
        || !given.relationships.is_empty()
}

fn ask_local<'s>(
    local: &'s Local,
    http: &WrittenHttp,
    given: &Request,
    printing: Printing,
) -> Result<HttpReport<'s>, Failure> {
    let trial = http.with_request(&given.context, |http| {
        local.wait(
            local
                .decider
                .try_http(local.scope(), http, given, printing.explain),
        )
    })?;
    let answer = Answer {
        decision: trial.decision,
        revision: local.snapshot.revision.clone(),
        request_id: Text::default(),
    };
    let route = trial.route.map(|compiled| MatchedRoute {
        pattern: compiled.name.clone(),
        file: compiled.file.clone(),
        line: compiled.route.at.line,
    });
    Ok(HttpReport {
        route,
        request: trial.request,
        ..HttpReport::new(HttpAnswer::Local(answer.into()), trial.reply)
    })
}

/// Calls Envoy's external authorization service, for which no client is generated.
fn ask_remote(
    remote: &Remote,
    http: &WrittenHttp,
    given: &Request,
) -> Result<HttpReport<'static>, Failure> {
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
    let allowed = reply.status == OK;
    Ok(HttpReport::new(HttpAnswer::Remote { allowed }, reply))
}

fn text(report: &HttpReport<'_>, printing: Printing) -> String {
    let style = if report.status == OK { GREEN } else { RED };
    let mut text = format!(
        "{} {}",
        paint(style, &report.status.to_string()),
        answer_text(report)
    );
    for (name, value) in report.headers.iter() {
        text += &format!(
            "  header: {name}: {}\n",
            plain(value.as_str().unwrap_or(""))
        );
    }
    if printing.explain
        && let Some(route) = &report.route
    {
        let pattern = paint(BOLD, &route.pattern);
        text += &format!(
            "  route: {pattern} ({}:{})\n",
            plain(&route.file),
            route.line
        );
    }

    let HttpAnswer::Local(answer) = &report.answer else {
        return text;
    };
    if printing.explain
        && let Some(request) = &report.request
    {
        text += &format!("  request: {}\n", plain(&request.to_json()));
        text + &show::explanation(&answer.decision)
    } else {
        text + &show::trace_paragraph(&answer.decision.extras().trace)
    }
}

fn answer_text(report: &HttpReport<'_>) -> String {
    match &report.answer {
        HttpAnswer::Local(answer) => show::answer(&answer.decision),
        HttpAnswer::Remote { allowed: true } => "allowed\n".to_owned(),
        HttpAnswer::Remote { allowed: false } if report.body.is_empty() => "denied\n".to_owned(),
        HttpAnswer::Remote { allowed: false } => {
            format!("denied\n  message: {}\n", plain(report.body.trim_end()))
        }
    }
}
