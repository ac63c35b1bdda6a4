//! The console: one read-only page, and the JSON behind it. These routes serve the page, and are no
//! public API.

mod policies;
mod routes;

use http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use http::{HeaderValue, StatusCode};
use serde::Deserialize;
use serde_json::json;

use super::reply::{Reply, json, ok, reply};
use crate::decider::{OnInvalid, Unobserved};
use crate::model::answer::Answer;
use crate::model::request::Request;
use crate::server::call::{ServerCall, Tried};
use crate::server::error::CallError;
use crate::server::observe::shadow::Shadow;
use crate::server::sidecar::Sidecar;

/// How many errors, and how many warnings, the page shows.
const MAX_DIAGNOSTICS: usize = 50;

/// The page shows what users wrote, so the browser is told to run nothing but our own scripts.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'; \
                      form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

/// What a GET of `path` is answered with, if it is one of the console's.
pub fn page(path: &str, sidecar: &Sidecar) -> Option<Reply> {
    let (content_type, body) = match path {
        "/" | "/console" | "/console/" => ("text/html; charset=utf-8", include_str!("index.html")),
        "/console/console.js" => ("text/javascript; charset=utf-8", include_str!("console.js")),
        "/console/page.js" => ("text/javascript; charset=utf-8", include_str!("page.js")),
        "/console/answers.js" => ("text/javascript; charset=utf-8", include_str!("answers.js")),
        "/console/traffic.js" => ("text/javascript; charset=utf-8", include_str!("traffic.js")),
        "/console/console.css" => ("text/css; charset=utf-8", include_str!("console.css")),
        "/console/icon.svg" => ("image/svg+xml", include_str!("icon.svg")),
        "/console/status" => return Some(status(sidecar)),
        _ => return None,
    };
    let mut response = reply(StatusCode::OK, content_type, body);
    let headers = response.headers_mut();
    headers.insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    headers.insert(REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    headers.insert(
        "cross-origin-resource-policy",
        HeaderValue::from_static("same-origin"),
    );
    Some(response)
}

/// What the page polls: the revision, what is wrong with the directory, and the shadow's findings.
fn status(sidecar: &Sidecar) -> Reply {
    let snapshot = sidecar.store.snapshot();
    let history = sidecar.store.history();
    let errors = history.rejection.iter().flat_map(|(_, errors)| errors);
    let errors: Vec<_> = errors.take(MAX_DIAGNOSTICS).collect();
    let mut warnings = sidecar.warnings(&snapshot);
    warnings.truncate(MAX_DIAGNOSTICS);
    let status = json!({
        "revision": snapshot.revision,
        "loaded_at": history.loaded_at.to_string(),
        "counts": snapshot.counts,
        "errors": errors,
        "warnings": warnings,
        "shadow": sidecar.observers.shadow.as_deref().map(shadow_status),
    });
    json(StatusCode::OK, &status)
}

fn shadow_status(shadow: &Shadow) -> serde_json::Value {
    json!({
        "revision": shadow.revision(),
        "is_rejected": shadow.is_rejected(),
        "counts": serde_json::Value::from_iter(shadow.counts()),
        "disagreements": shadow.disagreements(),
    })
}

/// What the page asks for with a POST.
#[derive(Clone, Copy)]
pub enum Action {
    Policies,
    Check,
    Try,
    Permissions,
    Routes,
    Http,
}

/// The body of any [`Action`], of which each reads its own fields.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    search: String,
    request: Request,
    policy_id: String,
    resource_type: String,
    draft: Option<String>,
    http: routes::HttpForm,
}

impl Action {
    pub fn at(path: &str) -> Option<Self> {
        match path.strip_prefix("/console/")? {
            "policies" => Some(Self::Policies),
            "check" => Some(Self::Check),
            "try" => Some(Self::Try),
            "permissions" => Some(Self::Permissions),
            "routes" => Some(Self::Routes),
            "http" => Some(Self::Http),
            _ => None,
        }
    }

    /// Nobody acts on these answers, so they are neither logged nor counted.
    pub async fn run(self, call: &ServerCall, body: &[u8]) -> Result<Reply, CallError> {
        let form: Form = serde_json::from_slice(body)?;
        let request = form.request.checked()?;
        let decider = &call.sidecar.decider;
        match self {
            Self::Policies => ok(&policies::search(&call.snapshot, &form.search)),
            Self::Routes => ok(&routes::list(&call.snapshot)),
            Self::Http => ok(&routes::try_http(call, form.http).await?),
            Self::Permissions => {
                let permissions = decider
                    .permissions(call.scope(), request, &form.resource_type, &mut Unobserved)
                    .await?;
                ok(&json!({ "permissions": permissions }))
            }
            Self::Check => {
                let mut item = Ok(Request {
                    explain: Some(true),
                    ..request
                });
                let decision = decider
                    .check(call.scope(), &mut item, OnInvalid::Fail, &mut Unobserved)
                    .await?;
                ok(&Answer {
                    decision,
                    revision: call.snapshot.revision.clone(),
                    request_id: "".into(),
                })
            }
            Self::Try => {
                let tried = form.draft.map_or(Tried::Id(form.policy_id), Tried::Draft);
                match call.try_policy(&tried, request).await {
                    Err(CallError::Draft(mistakes)) => ok(&json!({ "mistakes": mistakes })),
                    trial => ok(&trial?),
                }
            }
        }
    }
}
