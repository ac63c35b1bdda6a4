//! Which HTTP requests a route is for: its `host`, and its `match`, such as `GET /orders/{id}` or
//! `* /files/{path...}`.

use crate::model::data::{RoutePattern, Segment};
use crate::model::request::{host_name, is_method, path_segment, split_path};
use crate::model::source::Position;
use crate::model::text::{Text, did_you_mean, quoted};
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// Any other method is accepted too, unless it is nearly one of these.
const USUAL_METHODS: [&str; 8] = [
    "GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "QUERY",
];
const SEGMENT_HINT: &str =
    "{name} stands for one whole segment, and {name...} at the end for the rest";

/// Why the path of a `match` is refused.
struct PathError {
    /// It follows "the path" in a message.
    problem: String,
    hint: &'static str,
}

impl PathError {
    fn new(problem: impl Into<String>, hint: &'static str) -> Self {
        Self {
            problem: problem.into(),
            hint,
        }
    }
}

impl Reader<'_> {
    /// Reads the `host` and the `match` of `route`.
    pub(super) fn route_pattern(&mut self, route: &Node) -> Option<RoutePattern> {
        let host = route.get("host").and_then(|host| self.host(host));
        let written = self.required_name(route, "a route", "match", "`match`")?;
        let (method, path) = match written.split_once(' ') {
            Some(("*", path)) => (None, path),
            Some((method, path)) if is_method(method) => {
                self.refuse_mistaken_method(method, written.at)?;
                (Some(method.into()), path)
            }
            _ => {
                let hint = "write a method in capitals or *, and a path, such as GET /orders/{id}";
                return self.fail(written.at, "`match` does not start with one method", hint);
            }
        };
        match segments(path.trim_start()) {
            Ok(segments) => Some(RoutePattern {
                method,
                host,
                segments,
            }),
            Err(PathError { problem, hint }) => {
                self.fail(written.at, format!("the path {problem}"), hint)
            }
        }
    }

    /// Reads a host name that is written just as a request's is compared, but for letter case.
    fn host(&mut self, node: &Node) -> Option<Text> {
        let written = self.name(node, "`host`")?;
        match host_name(&written) {
            Some(name) if name.eq_ignore_ascii_case(&written) => Some(name),
            _ => {
                let hint = "write it without a scheme, a port or a wildcard";
                self.fail(written.at, "`host` is not one host name", hint)
            }
        }
    }

    fn refuse_mistaken_method(&mut self, method: &str, at: Position) -> Option<()> {
        if USUAL_METHODS.contains(&method) {
            return Some(());
        }
        let hint = match did_you_mean(method, USUAL_METHODS) {
            Some(hint) => hint,
            None if matches!(method, "ANY" | "ALL") => "write * for any, in quotes".to_owned(),
            None => return Some(()),
        };
        self.fail(at, format!("unknown method {}", quoted(method)), hint)
    }
}

fn segments(path: &str) -> Result<Vec<Segment>, PathError> {
    let parts =
        split_path(path).map_err(|why| PathError::new(why, "write a path such as /orders/{id}"))?;
    let mut segments = Vec::new();
    for written in parts {
        if matches!(segments.last(), Some(Segment::Rest(_))) {
            return Err(PathError::new("goes on after `...`", SEGMENT_HINT));
        }
        let in_braces = written
            .strip_prefix('{')
            .and_then(|rest| rest.strip_suffix('}'));
        let segment = match in_braces {
            Some(inner) => parameter(inner, &segments).ok_or_else(|| {
                let problem = format!(
                    "has {}, which is no name or is there twice",
                    quoted(written)
                );
                PathError::new(problem, SEGMENT_HINT)
            })?,
            None => literal_segment(written)?,
        };
        segments.push(segment);
    }
    Ok(segments)
}

/// Reads what stands between braces. `None` if it is no identifier, or one of the `earlier`
/// segments has that name.
fn parameter(inner: &str, earlier: &[Segment]) -> Option<Segment> {
    let name_of_rest = inner.strip_suffix("...");
    let name = name_of_rest.unwrap_or(inner);
    let is_identifier = name.starts_with(|c: char| !c.is_ascii_digit())
        && name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if !is_identifier || earlier.contains(&Segment::One(name.into())) {
        return None;
    }
    match name_of_rest {
        Some(_) => Some(Segment::Rest(name.into())),
        None => Some(Segment::One(name.into())),
    }
}

fn literal_segment(written: &str) -> Result<Segment, PathError> {
    // Other routers write a parameter as `:id`, `<id>` or `*`.
    if written.contains(['{', '}', '*']) || written.starts_with([':', '<']) {
        let problem = format!("has {}, which is no pattern here", quoted(written));
        return Err(PathError::new(problem, SEGMENT_HINT));
    }
    match path_segment(written) {
        Ok(literal) => Ok(Segment::Literal(literal.into())),
        Err(why) => Err(PathError::new(why, "no request with such a path is let in")),
    }
}
