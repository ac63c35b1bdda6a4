//! The console's routes and issuers, and trying an HTTP request.

use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::engine::Snapshot;
use crate::gateway::CompiledRoute;
use crate::model::data::{Issuer, KeySource};
use crate::model::request::{Request, WrittenHttp};
use crate::model::text::Text;
use crate::model::value::Map;
use crate::server::call::ServerCall;
use crate::server::error::CallError;

const MAX_SHOWN: usize = 500;

/// The first routes and issuers, for the page's tables.
pub fn list(snapshot: &Snapshot) -> Json {
    let gateway = &snapshot.gateway;
    let routes: Json = gateway
        .routes
        .all
        .iter()
        .take(MAX_SHOWN)
        .map(describe_route)
        .collect();
    let issuers = gateway.issuers.all.iter().take(MAX_SHOWN);
    let issuers: Json = issuers
        .map(|trusted| describe_issuer(&trusted.issuer))
        .collect();
    json!({ "routes": routes, "total": gateway.routes.all.len(), "issuers": issuers })
}

fn describe_route(compiled: &CompiledRoute) -> Json {
    let route = &compiled.route;
    let headers = route.headers.iter().map(|(name, _)| name);
    json!({
        "match": compiled.name,
        "action": route.check.as_ref().map(|check| &check.action.item),
        "type": route.check.as_ref().map(|check| &check.resource_type.item),
        "headers": headers.chain(&route.obligations).collect::<Vec<_>>(),
        "place": format!("{}:{}", compiled.file, route.at.line),
    })
}

fn describe_issuer(issuer: &Issuer) -> Json {
    let keys = match &issuer.keys.item {
        KeySource::File(name) => name,
        KeySource::Remote(url) => url.as_str(),
    };
    json!({ "name": issuer.name.item, "audiences": issuer.audiences, "keys": keys })
}

/// An HTTP request, as it was typed into the page.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct HttpForm {
    /// Such as `GET /orders/7`.
    line: String,
    headers: Vec<(Text, Text)>,
    /// The console acts on no answer, so it may be told what a valid token would say.
    claims: Map,
    context: Map,
}

pub async fn try_http(call: &ServerCall, form: HttpForm) -> Result<Json, CallError> {
    let written = WrittenHttp::parse(&form.line, form.headers)
        .map_err(|usage| CallError::Invalid(usage.to_owned()))?;
    let headers = written.header_bytes();
    let http = written.request(&form.context, &headers);
    let asker = Request {
        claims: form.claims,
        ..Request::default()
    }
    .checked()?;
    let trial = call
        .sidecar
        .decider
        .try_http(call.scope(), http, &asker, true)
        .await?;
    Ok(json!({
        "answer": trial.decision,
        "status": trial.reply.status,
        "headers": trial.reply.headers,
        "route": trial.route.map(|route| &route.name),
        "request": trial.request,
    }))
}
