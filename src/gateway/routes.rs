//! From an HTTP request to its route, and on to a check.

use std::borrow::Cow;

use jiff::Timestamp;
use smallvec::SmallVec;

use super::inputs::{self, Wanted};
use super::mapping::{Known, Scope};
use super::router::Router;
use crate::expr::Scratch;
use crate::model::answer::{Decision, Reason};
use crate::model::data::{Route, Segment};
use crate::model::expr::Root;
use crate::model::request::{
    HttpRequest, MAX_TARGET_BYTES, Request, Resource, Token, TokenError, host_name, is_method,
    path_segment, split_path,
};
use crate::model::text::{Text, quoted};
use crate::model::value::{Map, Value, ValueRef};

pub struct CompiledRoute {
    /// With its expressions linked.
    pub route: Route,
    /// Its pattern, as logs show it.
    pub name: String,
    pub file: Text,
    query: Wanted,
    headers: Wanted,
}

#[derive(Default)]
pub struct Routes {
    pub all: Vec<CompiledRoute>,
    router: Router,
    /// Every header that some route sets, sorted.
    pub managed: Vec<Text>,
}

/// An HTTP request with its route.
pub struct Matched<'g, 'h> {
    pub compiled: &'g CompiledRoute,
    http: HttpRequest<'h>,
    path: Map,
    query: Map,
    headers: Map,
}

/// A denial before any policy is asked. It repeats nothing of the request, since it is logged.
#[derive(Clone, Copy)]
pub enum Unrouted {
    NoRoute,
    Path(&'static str),
    Other(&'static str),
}

impl Unrouted {
    pub fn why(self) -> String {
        match self {
            Self::NoRoute => "no route matches the request".to_owned(),
            Self::Path(fault) => format!("the path {fault}"),
            Self::Other(why) => why.to_owned(),
        }
    }

    pub fn decision(self) -> Decision<'static> {
        Decision::refused(
            if matches!(self, Self::NoRoute) {
                Reason::NoMatch
            } else {
                Reason::InvalidRequest
            },
            self.why(),
        )
    }
}

impl Routes {
    /// Each route with the name of its file.
    pub fn new(routes: impl Iterator<Item = (Text, Route)>) -> Self {
        let mut table = Self::default();
        for (file, route) in routes {
            // A tie is a load error.
            _ = table.router.add(&route.pattern, table.all.len());
            table.managed.extend(
                route
                    .headers
                    .iter()
                    .map(|(name, _)| name)
                    .chain(&route.obligations)
                    .cloned(),
            );
            let [query, headers] =
                [Root::Query, Root::HttpHeaders].map(|root| Wanted::of(&route, root));
            table.all.push(CompiledRoute {
                name: route.pattern.to_string(),
                route,
                file,
                query,
                headers,
            });
        }
        table.managed.sort_unstable();
        table.managed.dedup();
        table
    }

    pub fn find<'h>(&self, http: HttpRequest<'h>) -> Result<Matched<'_, 'h>, Unrouted> {
        if !is_method(http.method) {
            return Err(Unrouted::Other(
                "the method is missing, or is not in capitals",
            ));
        }
        if http.target.len() > MAX_TARGET_BYTES {
            return Err(Unrouted::Path("is longer than 16 KiB, with its query"));
        }
        let (path, query) = http.target.split_once('?').unwrap_or((http.target, ""));
        if query.contains(|c: char| c == '#' || c.is_control()) {
            return Err(Unrouted::Other(
                "the query has a `#` or a control character that is not escaped",
            ));
        }
        let segments = split_path(path).and_then(|all| {
            all.map(path_segment)
                .collect::<Result<SmallVec<[_; 8]>, _>>()
        });
        let segments = segments.map_err(Unrouted::Path)?;
        inputs::check_headers(&http, &self.managed).map_err(Unrouted::Other)?;
        let host = if self.router.has_hosts() {
            host_name(http.host)
        } else {
            Some(Text::default())
        };
        let host = host.ok_or(Unrouted::Other("the host is missing, or is not one name"))?;
        let compiled = self
            .router
            .find(&host, http.method, &segments)
            .and_then(|place| self.all.get(place));
        let compiled = compiled.ok_or(Unrouted::NoRoute)?;
        Ok(Matched {
            path: parameters(&compiled.route.pattern.segments, &segments)?,
            query: inputs::query(query, &compiled.query).map_err(Unrouted::Other)?,
            headers: inputs::headers(&http, &compiled.headers).map_err(Unrouted::Other)?,
            compiled,
            http,
        })
    }
}

fn parameters(pattern: &[Segment], segments: &[Cow<'_, str>]) -> Result<Map, Unrouted> {
    let mut parameters = Map::new();
    for (place, segment) in pattern.iter().enumerate() {
        let given = segments.get(place).map_or("", |it| it);
        match segment {
            Segment::Literal(text) if text == given => {}
            Segment::Literal(_) => {
                return Err(Unrouted::Path(
                    "differs from a route's only in case, a final dot or a space",
                ));
            }
            Segment::One(name) => parameters.insert(name.clone(), given.into()),
            Segment::Rest(name) => {
                parameters.insert(
                    name.clone(),
                    segments
                        .get(place..)
                        .unwrap_or_default()
                        .join("/")
                        .as_str()
                        .into(),
                );
            }
        }
    }
    Ok(parameters)
}

impl<'h> Matched<'_, 'h> {
    pub fn is_public(&self) -> bool {
        self.compiled.route.check.is_none()
    }

    pub fn bearer(&self) -> Result<&'h str, TokenError> {
        let missing = || {
            TokenError::new(
                TokenError::MISSING,
                "the request has no `Authorization: Bearer` header",
            )
        };
        self.http
            .values("authorization")
            .next()
            .ok_or_else(missing)?;
        let only = self.http.only_value("authorization");
        let header = only.ok_or_else(|| {
            TokenError::new("malformed", "`Authorization` is repeated, or is not text")
        })?;
        let token = header
            .split_once(' ')
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        token
            .map(|(_, token)| token.trim_matches(' '))
            .ok_or_else(missing)
    }

    pub(super) fn with_scope<'a, R>(
        &'a self,
        claims: &'a Map,
        others: Option<Known<'a>>,
        now: &'a dyn Fn() -> Timestamp,
        body: impl FnOnce(&Scope<'a, '_>) -> R,
    ) -> R {
        let roots = &[
            (Root::PathParams, ValueRef::Map(&self.path)),
            (Root::Claims, ValueRef::Map(claims)),
            (Root::Query, ValueRef::Map(&self.query)),
            (Root::HttpHeaders, ValueRef::Map(&self.headers)),
            (Root::HttpMethod, ValueRef::Text(self.http.method)),
        ];
        body(&Scope {
            roots,
            others,
            now,
            scratch: Scratch::default(),
        })
    }

    /// The check that the route makes. The error says why it can make none.
    pub fn request(&self, token: Token, now: &dyn Fn() -> Timestamp) -> Result<Request, String> {
        let check = self
            .compiled
            .route
            .check
            .as_ref()
            .ok_or("a public route makes no check")?;
        let resource = Resource {
            kind: check.resource_type.item.clone(),
            ..Resource::default()
        };
        let mut request = Request {
            action: Some(check.action.item.clone()),
            resource: Some(resource),
            ..Request::default()
        };
        if let Some(ip) = self.http.ip {
            request.context.insert(
                "ip".into(),
                Value::Text(compact_str::ToCompactString::to_compact_string(&ip)),
            );
        }
        if let Token::Verified(identity) = &token {
            self.with_scope(&identity.claims, None, now, |scope| {
                scope.fill(&check.mappings, &mut request)
            })?;
            // Without its tenant, the request would escape that tenant's denies.
            match request.tenant.as_deref() {
                Some("") => return Err("the route's `tenant` is absent".to_owned()),
                Some(tenant) if identity.tenant_for(tenant).is_err() => {
                    return Err(format!(
                        "the token is not for the route's tenant {}",
                        quoted(tenant)
                    ));
                }
                _ => {}
            }
        }
        Ok(Request {
            token: Some(token),
            ..request
        })
    }
}
