//! Routes, each of which turns some HTTP requests into a check.

use crate::model::data::{Route, RouteCheck, RoutePattern, Segment};
use crate::model::expr::{Expr, Root};
use crate::model::request::{host_name, is_hidden_header, is_method, path_segment, split_path};
use crate::model::source::Name;
use crate::model::text::{Text, quoted, suggest};
use crate::read::cel::Dialect;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

pub const ROUTE_KEYS: &[&str] = &[
    "match",
    "host",
    "public",
    "action",
    "resource",
    "tenant",
    "context",
    "headers",
    "obligations",
    "description",
];
pub const ROUTE_RESOURCE_KEYS: &[&str] = &["type", "id", "attrs", "tags"];
const USUAL_METHODS: [&str; 8] = [
    "GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "QUERY",
];

/// What a route's expressions may read: the first five on a public route, the first six for a request's parts.
const READABLE: [Root; 19] = {
    use Root::*;
    [
        PathParams,
        Query,
        HttpMethod,
        HttpHeaders,
        Vars,
        Claims,
        SubjectType,
        SubjectId,
        SubjectRoles,
        SubjectGroups,
        SubjectAttrs,
        Membership,
        ResourceType,
        ResourceId,
        ResourceAttrs,
        Tags,
        Action,
        Tenant,
        Context,
    ]
};

/// They belong to a connection, or to what passes between sayso and the proxy.
const RESERVED_HEADERS: [&str; 13] = [
    "host",
    "connection",
    "keep-alive",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
    "date",
    "cache-control",
    "www-authenticate",
    "x-content-type-options",
    "x-request-id",
    "traceparent",
];

impl Reader<'_> {
    pub(super) fn route(&mut self, node: &Node) -> Option<Route> {
        self.keys(node, "a route", &[ROUTE_KEYS])?;
        let (pattern, is_public) = (self.route_pattern(node), self.switch(node, "public"));
        for key in ["action", "resource", "tenant", "context", "obligations"]
            .into_iter()
            .filter(|_| is_public)
        {
            if let Some(given) = node.get(key) {
                self.error(
                    given.at,
                    format!("a public route asks no policy, so it has no `{key}`"),
                    "remove one of the two",
                );
            }
        }
        let check = if is_public {
            None
        } else {
            Some(self.route_check(node)?)
        };
        let (mut names, mut headers) = (Vec::new(), Vec::new());
        for (name, value) in node
            .get("headers")
            .map(|all| self.entries(all, "`headers`"))
            .unwrap_or_default()
        {
            let value = self.mapped_value(
                value,
                Dialect::Mapping(if is_public { &READABLE[..5] } else { &READABLE }),
            );
            headers.extend(self.header_name(name, &mut names).zip(value));
        }
        let obligations = node
            .get("obligations")
            .and_then(|name| self.name(name, "the header for `obligations`"));
        let obligations = obligations.and_then(|name| self.header_name(&name, &mut names));
        let route = Route {
            at: node.at,
            pattern: pattern?,
            check,
            headers,
            obligations,
        };
        route
            .exprs()
            .for_each(|expr| self.check_route_paths(expr, &route.pattern));
        Some(route)
    }

    fn route_check(&mut self, node: &Node) -> Option<RouteCheck> {
        let (what, dialect) = (
            "a route that is not `public`",
            Dialect::Mapping(&READABLE[..6]),
        );
        let action = self
            .required(node, what, "action")
            .and_then(|action| self.route_name(action, Root::Action));
        let mut mappings = self.mappings(node, &[Root::Tenant, Root::Context], dialect);
        let mut kind = self.required(node, what, "resource")?;
        if kind.entries().is_some() {
            self.keys(kind, "a route's resource", &[ROUTE_RESOURCE_KEYS]);
            mappings.extend(self.mappings(
                kind,
                &[Root::ResourceId, Root::ResourceAttrs, Root::Tags],
                dialect,
            ));
            kind = self.required(kind, "a route's resource", "type")?;
        }
        Some(RouteCheck {
            resource_type: self.route_name(kind, Root::ResourceType)?,
            action: action?,
            mappings,
        })
    }

    fn route_name(&mut self, node: &Node, kind: Root) -> Option<Name> {
        let name = self.name(node, kind.noun())?;
        let is_expression = ["path.", "query.", "http.method", "http.headers"]
            .iter()
            .any(|start| name.contains(start));
        if name.contains(['*', '{']) || is_expression {
            let hint = "write one route for each; only an id, attributes, the tenant and the \
                context are expressions";
            return self.fail(
                name.at,
                format!("in a route, {} is one plain name", kind.noun()),
                hint,
            );
        }
        self.mention(kind, &name, name.at);
        Some(name)
    }

    fn route_pattern(&mut self, node: &Node) -> Option<RoutePattern> {
        let host = node
            .get("host")
            .and_then(|host| self.name(host, "`host`"))
            .and_then(|written| {
                let plain = host_name(&written).filter(|name| name.eq_ignore_ascii_case(&written));
                plain.or_else(|| {
                    self.fail(
                        written.at,
                        "`host` is not one host name",
                        "write it without a scheme, a port or a wildcard",
                    )
                })
            });
        let written = self
            .required(node, "a route", "match")
            .and_then(|it| self.name(it, "`match`"))?;
        let usage = "write a method in capitals or *, and a path, such as GET /orders/{id}";
        let Some((method, path)) = written
            .split_once(' ')
            .filter(|(method, _)| *method == "*" || is_method(method))
        else {
            return self.fail(written.at, "`match` does not start with one method", usage);
        };
        if let Some(meant) = crate::model::text::did_you_mean(method, USUAL_METHODS)
            .filter(|_| method != "*" && !USUAL_METHODS.contains(&method))
        {
            return self.fail(
                written.at,
                format!("unknown method {}", quoted(method)),
                meant,
            );
        }
        if ["ANY", "ALL"].contains(&method) {
            return self.fail(
                written.at,
                format!("unknown method {}", quoted(method)),
                "write * for any, in quotes",
            );
        }
        let segments = segments(path.trim_start())
            .map_err(|(why, hint)| self.error(written.at, format!("the path {why}"), hint));
        Some(RoutePattern {
            method: (method != "*").then(|| method.into()),
            host,
            segments: segments.ok()?,
        })
    }

    fn header_name(&mut self, name: &Name, taken: &mut Vec<Text>) -> Option<Text> {
        let lower = name.to_ascii_lowercase();
        let (fault, hint) = if lower.is_empty()
            || !lower
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        {
            (
                "is not the name of a header",
                "write letters, digits and dashes, such as x-user",
            )
        } else if RESERVED_HEADERS.contains(&lower.as_str())
            || is_hidden_header(&lower)
            || ["content-", "x-envoy-"]
                .iter()
                .any(|it| lower.starts_with(it))
        {
            (
                "is a header that the proxy needs for itself",
                "choose another, such as x-user",
            )
        } else if taken.contains(&lower) {
            ("is set twice", "keep one of the two")
        } else {
            taken.push(lower.clone());
            return Some(lower);
        };
        self.fail(name.at, format!("{} {fault}", quoted(name)), hint)
    }

    fn check_route_paths(&mut self, expr: &Expr, pattern: &RoutePattern) {
        let names = pattern.segments.iter().filter_map(|segment| match segment {
            Segment::One(name) | Segment::Rest(name) => Some(name.as_str()),
            Segment::Literal(_) => None,
        });
        let names: Vec<&str> = names.collect();
        expr.each_path(&mut |path, at| match (path.root, path.keys.first()) {
            (Root::PathParams, Some(name)) if !names.contains(&name.as_str()) => {
                let hint = if names.is_empty() {
                    format!("write {{{name}}} in its `match`")
                } else {
                    suggest(name, &names)
                };
                self.error(
                    at,
                    format!("the route's path has no part {}", quoted(name)),
                    hint,
                );
            }
            (Root::HttpHeaders, Some(name)) if is_hidden_header(&name.to_ascii_lowercase()) => {
                let hint = "read `claims`, `path`, `query` or http.headers.host; \
                     policies have the address as context.ip";
                self.error(
                    at,
                    "a route cannot read the token, or a proxy's own headers",
                    hint,
                );
            }
            (Root::HttpHeaders, Some(name))
                if name.contains(|c: char| c.is_ascii_uppercase() || c == '_') =>
            {
                let hint = format!(
                    "write http.headers[\"{}\"]",
                    name.to_ascii_lowercase().replace('_', "-")
                );
                self.error(at, "headers are named in lower case, with dashes", hint);
            }
            _ => {}
        });
    }
}

fn segments(path: &str) -> Result<Vec<Segment>, (String, &'static str)> {
    let usage = "{name} stands for one whole segment, and {name...} at the end for the rest";
    let mut segments = Vec::new();
    for written in
        split_path(path).map_err(|why| (why.to_owned(), "write a path such as /orders/{id}"))?
    {
        if matches!(segments.last(), Some(Segment::Rest(_))) {
            return Err(("goes on after `...`".to_owned(), usage));
        }
        let Some(inner) = written
            .strip_prefix('{')
            .and_then(|it| it.strip_suffix('}'))
        else {
            if written.contains(['{', '}', '*']) || written.starts_with([':', '<']) {
                return Err((
                    format!("has {}, which is no pattern here", quoted(written)),
                    usage,
                ));
            }
            let literal = path_segment(written)
                .map_err(|why| (why.to_owned(), "no request with such a path is let in"))?;
            segments.push(Segment::Literal(literal.into()));
            continue;
        };
        let name = inner.strip_suffix("...").unwrap_or(inner);
        let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
            && name
                .bytes()
                .all(|it| it.is_ascii_alphanumeric() || it == b'_');
        if !is_name || segments.contains(&Segment::One(name.into())) {
            return Err((
                format!(
                    "has {}, which is no name or is there twice",
                    quoted(written)
                ),
                usage,
            ));
        }
        segments.push(if name == inner {
            Segment::One(name.into())
        } else {
            Segment::Rest(name.into())
        });
    }
    Ok(segments)
}
