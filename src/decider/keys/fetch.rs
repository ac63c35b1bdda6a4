//! Getting a key set, from its URL or by OIDC discovery.

use bytes::Bytes;
use http::header::ACCEPT;
use http::{HeaderMap, HeaderValue, Method};

use crate::gateway::KeySet;
use crate::model::data::{KeyUrl, key_url_is_local};
use crate::model::text::quoted;
use crate::model::value::{Map, Value};
use crate::net::{HttpCall, Trust};

pub async fn key_set(source: &KeyUrl) -> Result<KeySet, String> {
    let url = match source {
        KeyUrl::KeySet(url) => url.to_string(),
        KeyUrl::Discovery(issuer) => discover(issuer).await?,
    };
    KeySet::parse(&get(&url).await?).map_err(|why| format!("the answer is no key set: {why}"))
}

async fn discover(issuer: &str) -> Result<String, String> {
    let body = get(&format!(
        "{}/.well-known/openid-configuration",
        issuer.trim_end_matches('/')
    ))
    .await?;
    let configuration: Map = serde_json::from_slice(&body)
        .map_err(|_| "its OpenID configuration is not a JSON object")?;
    let [named, url] = ["issuer", "jwks_uri"]
        .map(|key| configuration.get(key).and_then(Value::as_str).unwrap_or(""));
    if named != issuer {
        return Err(format!(
            "its OpenID configuration is that of the issuer {}",
            quoted(named)
        ));
    }
    match key_url_is_local(url) {
        Ok(true) if key_url_is_local(issuer) != Ok(true) => {
            Err("its `jwks_uri` points at loopback".to_owned())
        }
        Ok(_) => Ok(url.to_owned()),
        Err(why) => Err(format!("its `jwks_uri` is {}: {why}", quoted(url))),
    }
}

async fn get(url: &str) -> Result<Bytes, String> {
    let uri = &url.parse().map_err(|_| "it is not a URL")?;
    let headers = HeaderMap::from_iter([(
        ACCEPT,
        HeaderValue::from_static("application/json, application/jwk-set+json"),
    )]);
    HttpCall {
        method: Method::GET,
        uri,
        headers,
        body: Bytes::new(),
    }
    .send(Trust::default())
    .await
}
