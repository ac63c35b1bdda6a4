//! Issuers, audiences and mappings that no token is likely to fit.

use crate::model::expr::{Expr, Function, Op};
use crate::model::slips::{Slip, SlipCode, stray_character};
use crate::model::source::Name;
use crate::model::text::quoted;
use crate::model::value::Value;
use crate::read::reader::Reader;

/// How the URLs end that a provider's settings page shows beside the issuer.
const ENDPOINTS: [&str; 9] = [
    "/jwks",
    "/jwks.json",
    "/certs",
    "/keys",
    "/token",
    "/authorize",
    "/userinfo",
    "/introspect",
    "/openid-connect",
];
/// What the paths start with that an issuer or a route can read.
const MAPPED_ROOTS: [&str; 5] = ["claims", "path", "query", "http", "vars"];

/// What is wrong with a name that a token's claim must equal letter for letter.
fn inexact(name: &str) -> Option<String> {
    if name.contains('*') {
        Some("is taken as it is, with its `*`".to_owned())
    } else if name.contains("${")
        || name.contains("{{")
        || name.starts_with('$')
        || name.starts_with("claims.")
    {
        Some("is plain text here, and is not filled in".to_owned())
    } else {
        stray_character(name)
    }
}

impl Reader<'_> {
    pub fn check_issuer_name(&mut self, name: &Name) {
        let url = name.trim_end_matches('/');
        let is_endpoint = url.contains("/.well-known")
            || url.contains("/protocol/openid-connect")
            || ENDPOINTS
                .iter()
                .any(|ending| url.ends_with(ending) && url.matches('/').count() > 2);
        let fault = if is_endpoint {
            Some("is the URL of one of its endpoints".to_owned())
        } else {
            inexact(name)
        };
        self.report_unlike_claim(
            "the issuer",
            name,
            fault,
            "write exactly what a token has as its `iss`",
        );
    }

    pub fn check_audience(&mut self, name: &Name) {
        let is_list =
            name.contains(',') && !name.contains('=') || name.contains(' ') && name.contains("://");
        let fault = if is_list {
            Some("is one name, and no list".to_owned())
        } else {
            inexact(name)
        };
        self.report_unlike_claim(
            "the audience",
            name,
            fault,
            "list each `aud` exactly as a token has it: [a, b]",
        );
    }

    pub fn check_keys_url(&mut self, url: &Name) {
        let fault = url
            .ends_with("/openid-configuration")
            .then(|| "is a configuration, and no JWK set".to_owned());
        self.report_unlike_claim(
            "the URL",
            url,
            fault,
            "write its `jwks_uri`, or leave `keys_url` out",
        );
    }

    fn report_unlike_claim(&mut self, what: &str, name: &Name, fault: Option<String>, hint: &str) {
        if let Some(fault) = fault {
            let message = format!("{what} {} {fault}", quoted(name));
            self.slip(Slip::new(SlipCode::NotAnIssuer, name.at, message, hint).about(name));
        }
    }

    /// A path in quotes gives every caller the same id, role or tenant.
    pub fn check_mapped(&mut self, expr: &Expr) {
        if let Op::Literal(Value::Text(text)) = &expr.op {
            let inner = text.trim_matches(['$', '{', '}', ' ']);
            let is_path = MAPPED_ROOTS
                .iter()
                .filter_map(|root| inner.strip_prefix(root))
                .any(|rest| rest.starts_with(['.', '[']));
            let is_placeholder = text.contains("${")
                || text.starts_with('{') && text.ends_with('}') && !text.contains(':');
            if (is_path || is_placeholder) && !inner.is_empty() {
                let message = format!("{} is plain text here, and is not filled in", quoted(text));
                let hint =
                    "a path stands bare, without quotes or braces, as in claims.sub or path.id";
                let slip = Slip::new(SlipCode::LiteralReference, expr.at, message, hint);
                self.slip_unless_reported(slip.about(text).since_edition(3));
            }
        }
        // A key in brackets is meant as text.
        let is_lookup = matches!(
            expr.op,
            Op::Call(Function::Index | Function::OptionalIndex | Function::ChainedIndex)
        );
        for arg in expr
            .args
            .iter()
            .take(if is_lookup { 1 } else { usize::MAX })
        {
            self.check_mapped(arg);
        }
    }
}
