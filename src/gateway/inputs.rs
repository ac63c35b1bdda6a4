//! The query and the headers, as far as a route reads them.

use std::borrow::Cow;

use crate::model::{HttpRequest, Map, Root, Route, Text, Value, is_hidden_header, percent_decoded};

/// With one of these, many frameworks serve another method than the one that was checked.
const METHOD_OVERRIDES: [&str; 3] = ["x-http-method-override", "x-http-method", "x-method-override"];

/// The keys under a root that a route's expressions name.
#[derive(Default)]
pub struct Wanted {
    keys: Vec<Text>,
    is_all: bool,
}

impl Wanted {
    pub fn of(route: &Route, root: Root) -> Self {
        let mut wanted = Self::default();
        for expr in route.exprs() {
            expr.each_path(&mut |path, _| match path.keys.first().filter(|_| path.root == root) {
                Some(key) => wanted.keys.push(key.clone()),
                None => wanted.is_all |= path.root == root,
            });
        }
        wanted
    }

    fn is_nothing(&self) -> bool {
        !self.is_all && self.keys.is_empty()
    }

    fn has(&self, key: &str) -> bool {
        self.is_all || self.keys.iter().any(|own| own == key)
    }
}

/// PHP and Rails take `id[]` for `id`, PHP `a.b` for `a_b`, and ASP.NET `ID` for `id`.
fn loosely(key: &str) -> String {
    let stem = key.trim_start_matches([' ', '[']).split(['[', ']', '\0']).next().unwrap_or("");
    stem.to_lowercase().replace(['.', ' '], "_")
}

pub fn query(text: &str, wanted: &Wanted) -> Result<Map, &'static str> {
    let (mut query, mut seen) = (Map::new(), Map::new());
    if wanted.is_nothing() {
        return Ok(query);
    }
    if text.contains(';') {
        return Err("the query has a semicolon, which some services take for `&`");
    }
    let decoded = |text: &str| {
        percent_decoded(&text.replace('+', " ")).map(Text::from).ok_or("the query has a broken escape, or is not UTF-8")
    };
    let loose_keys: Vec<String> = wanted.keys.iter().map(|key| loosely(key)).collect();
    for pair in text.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        let (key, value) = (decoded(key)?, decoded(value));
        let loose = loosely(&key);
        if !wanted.is_all && !loose_keys.contains(&loose) {
            continue;
        }
        if seen.get(&loose).is_some() || !wanted.has(&key) {
            return Err("the query repeats a key that the route reads, or spells it in another way");
        }
        if value.as_ref().is_ok_and(|value| value.contains('\0')) {
            return Err("the query has a NUL in a value that the route reads");
        }
        seen.insert(loose.into(), Value::Null);
        query.insert(key, Value::Text(value?));
    }
    Ok(query)
}

/// The values of a repeated header are joined with commas, as Envoy joins them.
pub fn headers(http: &HttpRequest<'_>, wanted: &Wanted) -> Result<Map, &'static str> {
    let mut headers = Map::new();
    for (name, value) in http.headers.iter().filter(|_| !wanted.is_nothing()) {
        let name = String::from_utf8_lossy(name).to_ascii_lowercase();
        if !wanted.has(&name) && wanted.has(&name.replace('_', "-")) {
            return Err("a header that the route reads is spelt with underscores");
        }
        if !wanted.has(&name) || name == "host" || is_hidden_header(&name) {
            continue;
        }
        let value = str::from_utf8(value).map_err(|_| "a header that the route reads is not UTF-8")?;
        let joined = match headers.take(&name) {
            Value::Text(earlier) => earlier + "," + value,
            _ => value.into(),
        };
        headers.insert(name.into(), Value::Text(joined));
    }
    // In forward-auth, `Host` is sayso's own.
    if wanted.has("host") && !http.host.is_empty() {
        headers.insert("host".into(), http.host.into());
    }
    Ok(headers)
}

/// `managed` are the sorted names of the headers that routes set.
pub fn check_headers(http: &HttpRequest<'_>, managed: &[Text]) -> Result<(), &'static str> {
    for (name, value) in http.headers.iter().filter(|(name, _)| name.contains(&b'_') || name.len() >= 13) {
        // CGI and its heirs give `x_user` and `x-user` the same name.
        let has_underscore = name.contains(&b'_');
        let dashed: Cow<'_, [u8]> = match has_underscore {
            true => name.iter().map(|byte| if *byte == b'_' { b'-' } else { byte.to_ascii_lowercase() }).collect(),
            false => Cow::Borrowed(name),
        };
        if METHOD_OVERRIDES.iter().any(|it| dashed.eq_ignore_ascii_case(it.as_bytes()))
            && *value != http.method.as_bytes()
        {
            return Err("a header overrides the method");
        }
        if has_underscore && managed.binary_search_by(|own| own.as_bytes().cmp(&dashed)).is_ok() {
            return Err("a header that a route sets is spelt with underscores");
        }
    }
    Ok(())
}
