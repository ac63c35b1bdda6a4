//! The OpenID AuthZEN Authorization API 1.0: its endpoints, and the page that lists them.
//!
//! `entities` turns a body into a request, and `evaluation` and `search` answer it.

mod entities;
mod evaluation;
mod fields;
mod page;
mod search;

use http::StatusCode;

use self::search::Sought;
use super::reply::{Reply, json};
use crate::model::text::Text;
use crate::model::value::{Map, Value};
use crate::server::call::ServerCall;
use crate::server::error::CallError;
use crate::server::method::Method;

pub const METADATA_PATH: &str = "/.well-known/authzen-configuration";

/// An endpoint that takes a JSON body.
#[derive(Clone, Copy)]
pub enum Endpoint {
    Evaluation,
    Evaluations,
    Search(Sought),
}

/// Each with its path, and its key in the metadata.
const ENDPOINTS: [(Endpoint, &str, &str); 5] = [
    (
        Endpoint::Evaluation,
        "/access/v1/evaluation",
        "access_evaluation_endpoint",
    ),
    (
        Endpoint::Evaluations,
        "/access/v1/evaluations",
        "access_evaluations_endpoint",
    ),
    (
        Endpoint::Search(Sought::Subjects),
        "/access/v1/search/subject",
        "search_subject_endpoint",
    ),
    (
        Endpoint::Search(Sought::Resources),
        "/access/v1/search/resource",
        "search_resource_endpoint",
    ),
    (
        Endpoint::Search(Sought::Actions),
        "/access/v1/search/action",
        "search_action_endpoint",
    ),
];

impl Endpoint {
    pub fn at(path: &str) -> Option<Self> {
        ENDPOINTS
            .iter()
            .find(|(_, known, _)| *known == path)
            .map(|(endpoint, ..)| *endpoint)
    }

    pub fn method(self) -> Method {
        match self {
            Self::Evaluation => Method::Evaluation,
            Self::Evaluations => Method::Evaluations,
            Self::Search(_) => Method::Search,
        }
    }

    pub async fn answer(
        self,
        call: &ServerCall,
        body: &[u8],
        request_id: Option<Text>,
    ) -> Result<Reply, CallError> {
        // Checked in one go, which is quicker than string by string.
        let text = str::from_utf8(body)
            .map_err(|_| CallError::Invalid("the body is not valid UTF-8".to_owned()))?;
        let body = match serde_json::from_str(text) {
            Ok(Value::Map(body)) => body,
            Ok(_) => {
                return Err(CallError::Invalid(
                    "the body must be a JSON object".to_owned(),
                ));
            }
            Err(error) => {
                return Err(CallError::Invalid(format!(
                    "the body is not valid JSON: {error}"
                )));
            }
        };
        match self {
            Self::Evaluation => evaluation::one(call, body, request_id).await,
            Self::Evaluations => Box::pin(evaluation::many(call, body, request_id)).await,
            Self::Search(sought) => Box::pin(search::search(call, sought, body)).await,
        }
    }
}

/// The page that lists the endpoints, each under the URL `base`.
pub fn metadata(base: &str) -> Reply {
    let mut urls = Map::new();
    urls.insert("policy_decision_point".into(), base.into());
    for (_, path, key) in ENDPOINTS {
        urls.insert(key.into(), format!("{base}{path}").as_str().into());
    }
    json(StatusCode::OK, &urls)
}
