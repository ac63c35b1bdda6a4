//! From an HTTP request to its route, and on to a check.
//!
//! [`Routes::find`] gives a [`Matched`], which holds all that the route reads of the request. The
//! caller has its [bearer token](Matched::bearer) verified, and [`Matched::request`] then makes the
//! check.

use std::borrow::Cow;

use compact_str::ToCompactString;
use jiff::Timestamp;
use smallvec::SmallVec;

use super::inputs::{self, KeysRead};
use super::mapping::{DecisionFacts, MappingEnvironment};
use super::router::Router;
use crate::expr::Scratch;
use crate::model::answer::{Decision, Reason};
use crate::model::data::{Route, Segment};
use crate::model::expr::Root;
use crate::model::request::{
    HttpRequest, Identity, MAX_TARGET_BYTES, Request, Resource, Token, TokenError, host_name,
    is_method, path_segment, split_path,
};
use crate::model::text::{Text, quoted};
use crate::model::value::{Map, Value, ValueRef};

/// The decoded segments of a path. Most paths are short enough to need no allocation.
type Segments<'h> = SmallVec<[Cow<'h, str>; 8]>;

/// A route, with what can be worked out about it at load.
pub struct CompiledRoute {
    /// As it was declared, with its expressions linked.
    pub route: Route,
    /// Its pattern, as logs show it.
    pub name: String,
    /// The file that declares it.
    pub file: Text,
    query_keys: KeysRead,
    header_names: KeysRead,
}

/// Why a request is denied before any policy is asked.
///
/// INVARIANT: it repeats nothing of the request, since it is logged.
#[derive(Clone, Copy)]
pub enum Unrouted {
    NoRoute,
    /// The path is malformed or ambiguous. The text follows the words "the path".
    Path(&'static str),
    /// Some other part of the request is. The text is a whole message.
    Other(&'static str),
}

impl Unrouted {
    /// The reason in words.
    pub fn why(self) -> String {
        match self {
            Self::NoRoute => "no route matches the request".to_owned(),
            Self::Path(fault) => format!("the path {fault}"),
            Self::Other(why) => why.to_owned(),
        }
    }

    pub fn decision(self) -> Decision<'static> {
        let reason = match self {
            Self::NoRoute => Reason::NoMatch,
            Self::Path(_) | Self::Other(_) => Reason::InvalidRequest,
        };
        Decision::refused(reason, self.why())
    }
}

/// All the routes of a snapshot.
#[derive(Default)]
pub struct Routes {
    pub all: Vec<CompiledRoute>,
    router: Router,
    /// Every header that some route sets, sorted. The service trusts these, so a client's own must
    /// never reach it.
    pub managed: Vec<Text>,
}

impl Routes {
    /// Takes each route with the name of its file.
    pub fn new(routes: impl Iterator<Item = (Text, Route)>) -> Self {
        let mut table = Self::default();
        for (file, route) in routes {
            // A tie is a load error, which `checks` has reported.
            _ = table.router.add(&route.pattern, table.all.len());
            let header_names = route.headers.iter().map(|(name, _)| name.clone());
            table.managed.extend(header_names);
            table.managed.extend(route.obligations.clone());
            table.all.push(CompiledRoute {
                name: route.pattern.to_string(),
                query_keys: KeysRead::of(&route, Root::Query),
                header_names: KeysRead::of(&route, Root::HttpHeaders),
                route,
                file,
            });
        }
        table.managed.sort_unstable();
        table.managed.dedup();
        table
    }

    /// The route of a request that is well formed, and that the service can read in only one way.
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
        let segments = decode_path(path).map_err(Unrouted::Path)?;
        inputs::check_headers(&http, &self.managed).map_err(Unrouted::Other)?;
        let host = self.host_of(&http)?;

        let index = self.router.find(&host, http.method, &segments);
        let Some(compiled) = index.and_then(|index| self.all.get(index)) else {
            return Err(Unrouted::NoRoute);
        };
        Ok(Matched {
            parameters: parameters(&compiled.route.pattern.segments, &segments)?,
            query: inputs::query(query, &compiled.query_keys).map_err(Unrouted::Other)?,
            headers: inputs::headers(&http, &compiled.header_names).map_err(Unrouted::Other)?,
            compiled,
            http,
        })
    }

    /// The host to route by. A request needs one only if some route names a host.
    fn host_of(&self, http: &HttpRequest<'_>) -> Result<Text, Unrouted> {
        if !self.router.has_hosts() {
            return Ok(Text::default());
        }
        host_name(http.host).ok_or(Unrouted::Other("the host is missing, or is not one name"))
    }
}

#[inline]
fn decode_path(path: &str) -> Result<Segments<'_>, &'static str> {
    split_path(path)?.map(path_segment).collect()
}

/// The values of a pattern's `{name}` and `{name...}`. The router has compared its literals
/// leniently, and here they must be exact.
fn parameters(pattern: &[Segment], segments: &[Cow<'_, str>]) -> Result<Map, Unrouted> {
    let mut parameters = Map::new();
    for (index, segment) in pattern.iter().enumerate() {
        let given = segments.get(index).map_or("", |given| given);
        match segment {
            Segment::Literal(text) if text == given => {}
            Segment::Literal(_) => {
                return Err(Unrouted::Path(
                    "differs from a route's only in case, a final dot or a space",
                ));
            }
            Segment::One(name) => parameters.insert(name.clone(), given.into()),
            Segment::Rest(name) => {
                let rest = segments.get(index..).unwrap_or_default().join("/");
                parameters.insert(name.clone(), rest.as_str().into());
            }
        }
    }
    Ok(parameters)
}

/// An HTTP request with its route, and the parts of it that the route reads.
pub struct Matched<'g, 'h> {
    pub compiled: &'g CompiledRoute,
    http: HttpRequest<'h>,
    parameters: Map,
    query: Map,
    headers: Map,
}

impl<'h> Matched<'_, 'h> {
    /// Whether the route is open to all, without a token or a check.
    pub fn is_public(&self) -> bool {
        self.compiled.route.check.is_none()
    }

    /// The token of the request's `Authorization: Bearer` header.
    pub fn bearer(&self) -> Result<&'h str, TokenError> {
        let missing = || {
            let message = "the request has no `Authorization: Bearer` header";
            TokenError::new(TokenError::MISSING, message)
        };
        if self.http.values("authorization").next().is_none() {
            return Err(missing());
        }
        let Some(header) = self.http.only_value("authorization") else {
            let message = "`Authorization` is repeated, or is not text";
            return Err(TokenError::new("malformed", message));
        };
        match header.split_once(' ') {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => {
                Ok(token.trim_matches(' '))
            }
            _ => Err(missing()),
        }
    }

    /// The check that the route makes. The error says why it can make none.
    ///
    /// The mappings run only for a valid token. With any other, the check is denied anyway.
    pub fn request(&self, token: Token, now: &dyn Fn() -> Timestamp) -> Result<Request, String> {
        let Some(check) = &self.compiled.route.check else {
            return Err("a public route makes no check".to_owned());
        };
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
            let ip = Value::Text(ip.to_compact_string());
            request.context.insert("ip".into(), ip);
        }
        if let Token::Verified(identity) = &token {
            self.with_environment(&identity.claims, None, now, |environment| {
                environment.fill(&check.mappings, &mut request)
            })?;
            if let Some(tenant) = &request.tenant {
                check_tenant(tenant, identity)?;
            }
        }
        request.token = Some(token);
        Ok(request)
    }

    /// Runs `body` with all that the route's expressions can read.
    pub(super) fn with_environment<'a, R>(
        &'a self,
        claims: &'a Map,
        facts: Option<DecisionFacts<'a>>,
        now: &'a dyn Fn() -> Timestamp,
        body: impl FnOnce(&MappingEnvironment<'a, '_>) -> R,
    ) -> R {
        let roots = &[
            (Root::PathParams, ValueRef::Map(&self.parameters)),
            (Root::Claims, ValueRef::Map(claims)),
            (Root::Query, ValueRef::Map(&self.query)),
            (Root::HttpHeaders, ValueRef::Map(&self.headers)),
            (Root::HttpMethod, ValueRef::Text(self.http.method)),
        ];
        body(&MappingEnvironment {
            roots,
            facts,
            now,
            scratch: Scratch::default(),
        })
    }
}

/// Holds the tenant that a route's mapping gave to the one that the token is for.
fn check_tenant(tenant: &str, identity: &Identity) -> Result<(), String> {
    // Without its tenant, the request would escape that tenant's denies.
    if tenant.is_empty() {
        return Err("the route's `tenant` is absent".to_owned());
    }
    if identity.tenant_for(tenant).is_err() {
        return Err(format!(
            "the token is not for the route's tenant {}",
            quoted(tenant)
        ));
    }
    Ok(())
}
