//! The console's routes and issuers, and trying an HTTP request.

use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::engine::Snapshot;
use crate::model::data::KeySource;
use crate::model::request::{Request, WrittenHttp};
use crate::model::text::Text;
use crate::model::value::Map;
use crate::server::call::ServerCall;
use crate::server::error::CallError;

const MAX_SHOWN: usize = 500;

pub fn list(snapshot: &Snapshot) -> Json {
    let routes = snapshot
        .gateway
        .routes
        .all
        .iter()
        .take(MAX_SHOWN)
        .map(|it| {
            let (check, headers) = (
                it.route.check.as_ref(),
                it.route.headers.iter().map(|(name, _)| name),
            );
            json!({
                "match": it.name,
                "action": check.map(|check| &check.action.item),
                "type": check.map(|check| &check.resource_type.item),
                "headers": headers.chain(&it.route.obligations).collect::<Vec<_>>(),
                "place": format!("{}:{}", it.file, it.route.at.line),
            })
        });
    let issuers = snapshot
        .gateway
        .issuers
        .all
        .iter()
        .take(MAX_SHOWN)
        .map(|it| {
            let keys = match &it.issuer.keys.item {
                KeySource::File(name) => name,
                KeySource::Remote(url) => url.as_str(),
            };
            json!({ "name": it.issuer.name.item, "audiences": it.issuer.audiences, "keys": keys })
        });
    json!({ "routes": routes.collect::<Json>(), "total": snapshot.gateway.routes.all.len(), "issuers": issuers.collect::<Json>() })
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct HttpForm {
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
