//! The query and the headers, as far as a route reads them.

use std::borrow::Cow;

use crate::model::data::Route;
use crate::model::expr::{Function, Root};
use crate::model::request::{HttpRequest, is_hidden_header, percent_decoded};
use crate::model::text::Text;
use crate::model::value::{Map, Value};

/// With one of these, many frameworks serve another method than the one that was checked.
const METHOD_OVERRIDES: [&str; 3] = [
    "x-http-method-override",
    "x-http-method",
    "x-method-override",
];

/// The keys under a root that a route's expressions name.
#[derive(Default)]
pub struct Wanted {
    keys: Vec<Text>,
    loose_keys: Vec<Text>,
    is_all: bool,
}

impl Wanted {
    pub fn of(route: &Route, root: Root) -> Self {
        let mut wanted = Self::default();
        for expr in route.exprs() {
            expr.walk(&mut |part| {
                if let Some((Function::In, [key, map])) = part.as_call()
                    && map.as_path().is_some_and(|path| path.root == root)
                {
                    wanted
                        .keys
                        .extend(key.as_value().and_then(Value::as_str).map(Text::from));
                }
            });
            expr.each_path(
                &mut |path, _| match path.keys.first().filter(|_| path.root == root) {
                    Some(key) => wanted.keys.push(key.clone()),
                    None => wanted.is_all |= path.root == root,
                },
            );
        }
        wanted.loose_keys = wanted.keys.iter().map(|key| loosely(key)).collect();
        wanted
    }

    fn is_nothing(&self) -> bool {
        !self.is_all && self.keys.is_empty()
    }

    fn has(&self, key: &str) -> bool {
        self.is_all || self.names(key)
    }

    fn names(&self, key: &str) -> bool {
        self.keys.iter().any(|own| own == key)
    }
}

/// PHP and Rails take `id[]` for `id`, PHP `a.b` and `a[b` for `a_b`, and ASP.NET `ID` for `id`.
fn loosely(key: &str) -> Text {
    if key
        .bytes()
        .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-'))
    {
        return key.into();
    }
    let ends = |c: char| c == '\0' || c == ']' || c == '[' && key.contains(']');
    let stem = key
        .trim_start_matches([' ', '['])
        .split(ends)
        .next()
        .unwrap_or("");
    stem.to_lowercase().replace(['.', ' ', '['], "_").into()
}

fn form_decoded(text: &str) -> Result<Text, &'static str> {
    if !text.bytes().any(|byte| matches!(byte, b'+' | b'%')) {
        return Ok(text.into());
    }
    percent_decoded(&text.replace('+', " "))
        .map(Text::from)
        .ok_or("the query has a broken escape, or is not UTF-8")
}

pub fn query(text: &str, wanted: &Wanted) -> Result<Map, &'static str> {
    let (mut query, mut seen) = (Map::new(), Map::new());
    if wanted.is_nothing() {
        return Ok(query);
    }
    if text.contains(';') {
        return Err("the query has a semicolon, which some services take for `&`");
    }
    for pair in text.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        let (key, value) = (form_decoded(key)?, form_decoded(value));
        let loose = loosely(&key);
        let is_like_named = wanted.loose_keys.contains(&loose);
        if !wanted.is_all && !is_like_named {
            continue;
        }
        if seen.get(&loose).is_some() || is_like_named && !wanted.names(&key) {
            return Err(
                "the query repeats a key that the route reads, or spells it in another way",
            );
        }
        if value.as_ref().is_ok_and(|value| value.contains('\0')) {
            return Err("the query has a NUL in a value that the route reads");
        }
        seen.insert(loose, Value::Null);
        query.insert(key, Value::Text(value?));
    }
    Ok(query)
}

pub fn headers(http: &HttpRequest<'_>, wanted: &Wanted) -> Result<Map, &'static str> {
    let mut headers = Map::new();
    for (name, value) in http.headers.iter().filter(|_| !wanted.is_nothing()) {
        let name = String::from_utf8_lossy(name).to_ascii_lowercase();
        if !wanted.names(&name) && wanted.names(&name.replace(['_', '.'], "-")) {
            return Err("a header that the route reads is spelt with underscores or dots");
        }
        if !wanted.has(&name) || name == "host" || is_hidden_header(&name) {
            continue;
        }
        let value =
            str::from_utf8(value).map_err(|_| "a header that the route reads is not UTF-8")?;
        // Envoy joins the values of a repeated header with a bare comma, and a service may read just one of them.
        let may_be_joined = || {
            value
                .split(',')
                .skip(1)
                .any(|after| !after.starts_with(' '))
        };
        if headers.get(&name).is_some() || wanted.names(&name) && may_be_joined() {
            return Err(
                "a header that the route reads is repeated, or has a comma without a space after it",
            );
        }
        headers.insert(name.into(), value.into());
    }
    // In forward-auth, `Host` is sayso's own.
    if wanted.has("host") && !http.host.is_empty() {
        headers.insert("host".into(), http.host.into());
    }
    Ok(headers)
}

fn target_of(url: &[u8]) -> Option<&str> {
    let url = str::from_utf8(url).ok()?;
    let rest = url
        .strip_prefix("https://")
        .or(url.strip_prefix("http://"))?;
    Some(&rest[rest.find(['/', '?', '#', '\\'])?..])
}

/// `managed` are the names of the headers that routes set.
pub fn check_headers(http: &HttpRequest<'_>, managed: &[Text]) -> Result<(), &'static str> {
    let is_joint = |byte: &u8| matches!(byte, b'_' | b'.');
    let is_managed = |name: &[u8]| {
        managed
            .iter()
            .any(|own| own.as_bytes().eq_ignore_ascii_case(name.trim_ascii()))
    };
    for (written, value) in http.headers {
        // CGI and its heirs give `x_user`, `x.user` and `x-user` the same name.
        let name: Cow<'_, [u8]> = match written.iter().any(is_joint) {
            true => written
                .iter()
                .map(|byte| if is_joint(byte) { b'-' } else { *byte })
                .collect(),
            false => Cow::Borrowed(written),
        };
        let is_among = |names: &[&str]| {
            names
                .iter()
                .any(|it| name.eq_ignore_ascii_case(it.as_bytes()))
        };
        if is_among(&METHOD_OVERRIDES) && *value != http.method.as_bytes() {
            return Err("a header overrides the method");
        }
        // ingress-nginx sends the first itself, as the request's whole URL.
        if is_among(&["x-original-url", "x-rewrite-url"]) && target_of(value) != Some(http.target) {
            return Err("a header overrides the path");
        }
        if matches!(name, Cow::Owned(_)) && is_managed(&name) {
            return Err("a header that a route sets is spelt with underscores or dots");
        }
        if is_among(&["connection"]) && value.split(|byte| *byte == b',').any(is_managed) {
            return Err("`Connection` asks for a header that a route sets to be dropped");
        }
    }
    Ok(())
}
