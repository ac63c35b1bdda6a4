//! The console: one read-only page, and the JSON behind it. These routes serve the page, and are no public API.

mod policies;
mod routes;

use http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use http::{HeaderValue, StatusCode};
use serde::Deserialize;
use serde_json::json;

use super::reply::{Reply, json, ok, reply};
use crate::model::answer::Answer;
use crate::model::request::Request;
use crate::server::decider::{Decider, Purpose};
use crate::server::error::CallError;
use crate::server::observe::shadow::Asked;
use crate::server::queries::Tried;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; base-uri 'none'; \
                      form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

pub fn page(path: &str, decider: &Decider) -> Option<Reply> {
    let (content_type, body) = match path {
        "/" | "/console" | "/console/" => ("text/html; charset=utf-8", include_str!("index.html")),
        "/console/console.js" => ("text/javascript; charset=utf-8", include_str!("console.js")),
        "/console/page.js" => ("text/javascript; charset=utf-8", include_str!("page.js")),
        "/console/answers.js" => ("text/javascript; charset=utf-8", include_str!("answers.js")),
        "/console/traffic.js" => ("text/javascript; charset=utf-8", include_str!("traffic.js")),
        "/console/console.css" => ("text/css; charset=utf-8", include_str!("console.css")),
        "/console/icon.svg" => ("image/svg+xml", include_str!("icon.svg")),
        "/console/status" => return Some(status(decider)),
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

fn status(decider: &Decider) -> Reply {
    let (snapshot, history) = (decider.store.snapshot(), decider.store.history());
    let errors: Vec<_> = history
        .rejection
        .iter()
        .flat_map(|(_, errors)| errors)
        .take(50)
        .collect();
    let warnings: Vec<_> = decider.warnings(&snapshot).into_iter().take(50).collect();
    let shadow = decider.shadow.as_ref().map(|shadow| {
        let counts: serde_json::Map<_, _> = shadow.counts().into_iter().map(|(name, count)| (name.to_owned(), count.into())).collect();
        let revision = shadow.store.get().map(|store| store.snapshot().revision.clone());
        json!({ "revision": revision, "is_rejected": shadow.is_rejected(), "counts": counts, "disagreements": shadow.disagreements() })
    });
    let loaded_at = history.loaded_at.to_string();
    json(
        StatusCode::OK,
        &json!({ "revision": snapshot.revision, "loaded_at": loaded_at, "counts": snapshot.counts, "errors": errors, "warnings": warnings, "shadow": shadow }),
    )
}

#[derive(Clone, Copy)]
pub enum Action {
    Policies,
    Check,
    Try,
    Permissions,
    Routes,
    Http,
}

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

    pub async fn run(self, decider: &Decider, body: &[u8]) -> Result<Reply, CallError> {
        let form: Form = serde_json::from_slice(body)?;
        let (snapshot, mut request) = (decider.store.snapshot(), form.request.checked()?);
        decider.keys.admit(&snapshot.gateway, &mut request).await;
        match self {
            Self::Policies => ok(&policies::search(&snapshot, &form.search)),
            Self::Routes => ok(&routes::list(&snapshot)),
            Self::Http => ok(&routes::try_http(decider, &snapshot, form.http).await?),
            Self::Permissions => ok(
                &json!({ "permissions": decider.permissions(&snapshot, &request, &form.resource_type).await? }),
            ),
            Self::Check => {
                let item = Ok(Request {
                    explain: Some(true),
                    ..request
                });
                let decision = decider
                    .decide_one(
                        &decider.call(&snapshot),
                        &item,
                        Purpose::Listing,
                        Asked::one,
                    )
                    .await?;
                ok(&Answer {
                    decision,
                    revision: snapshot.revision.clone(),
                    request_id: "".into(),
                })
            }
            Self::Try => match decider
                .try_policy(
                    &snapshot,
                    form.draft.map_or(Tried::Id(form.policy_id), Tried::Draft),
                    request,
                )
                .await
            {
                Err(CallError::Draft(mistakes)) => ok(&json!({ "mistakes": mistakes })),
                tried => ok(&tried?),
            },
        }
    }
}
