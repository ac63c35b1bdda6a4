//! From a token to who is asking.

use std::sync::Arc;

use jiff::Timestamp;

use super::jwt::{Jwt, Lifetime, MAX_TOKEN_BYTES, UNKNOWN_KEY};
use super::keys::KeySet;
use super::mapping::Scope;
use super::token_cache::TokenCache;
use crate::expr::Scratch;
use crate::model::data::{Issuer, KeySource, KeyUrl};
use crate::model::expr::{Op, Root};
use crate::model::request::{Identity, Request, Token, TokenError};
use crate::model::text::{did_you_mean, quoted};
use crate::model::value::{Map, Value, ValueRef};

/// What was last fetched from a URL, or why there is nothing. It is the same `Arc` for as long as the keys are the same.
pub type Fetched<'a> = &'a dyn Fn(&KeyUrl) -> Result<Arc<KeySet>, String>;

pub struct Trusted {
    /// With its expressions linked.
    pub issuer: Issuer,
    /// Empty if the keys come from a URL.
    pub file_keys: Arc<KeySet>,
    reads_clock: bool,
}

#[derive(Default)]
pub struct Issuers {
    /// Sorted by name.
    pub all: Vec<Trusted>,
    /// It goes with the snapshot, so a change to a key file or a mapping forgets every token.
    memory: TokenCache<Verified>,
}

#[derive(Clone)]
struct Verified {
    identity: Arc<Identity>,
    lifetime: Lifetime,
    issuer: usize,
    keys: Arc<KeySet>,
}

pub struct Failed<'g> {
    pub error: TokenError,
    /// Where newer keys might come from, if they could change the verdict.
    pub stale: Option<&'g KeyUrl>,
}

impl From<TokenError> for Failed<'_> {
    fn from(error: TokenError) -> Self {
        Self { error, stale: None }
    }
}

impl Trusted {
    pub fn new(issuer: Issuer, file_keys: KeySet) -> Self {
        let reads_clock = issuer
            .mappings
            .iter()
            .any(|mapping| mapping.value.any(&|part| part.op == Op::Now));
        Self {
            issuer,
            file_keys: file_keys.into(),
            reads_clock,
        }
    }

    fn url(&self) -> Option<&KeyUrl> {
        if let KeySource::Remote(url) = &self.issuer.keys.item {
            Some(url)
        } else {
            None
        }
    }

    fn keys(&self, fetched: Fetched<'_>) -> Result<Arc<KeySet>, Failed<'_>> {
        let Some(url) = self.url() else {
            return Ok(self.file_keys.clone());
        };
        fetched(url).map_err(|why| {
            let message = format!("there are no keys from {}: {why}", quoted(url.as_str()));
            Failed {
                error: TokenError::new("no_keys", message),
                stale: Some(url),
            }
        })
    }

    fn identity(&self, claims: Map, now: Timestamp) -> Result<Arc<Identity>, TokenError> {
        let (roots, mut made) = ([(Root::Claims, ValueRef::Map(&claims))], Request::default());
        let scope = Scope {
            roots: &roots,
            others: None,
            now: &|| now,
            scratch: Scratch::default(),
        };
        let made = scope
            .fill(&self.issuer.mappings, &mut made)
            .and_then(|()| made.checked().map_err(|error| error.0));
        let Request {
            subject,
            tenant,
            context,
            ..
        } = made.map_err(|why| TokenError::new("mapping", why))?;
        drop(scope);
        Ok(Arc::new(Identity {
            subject: subject.unwrap_or_default(),
            tenant,
            context,
            claims,
        }))
    }
}

impl Issuers {
    pub fn new(mut all: Vec<Trusted>) -> Self {
        all.sort_by(|a, b| a.issuer.name.item.cmp(&b.issuer.name.item));
        Self {
            all,
            memory: TokenCache::default(),
        }
    }

    pub fn urls(&self) -> impl Iterator<Item = &KeyUrl> {
        self.all.iter().filter_map(Trusted::url)
    }

    fn place(&self, name: &str) -> Result<usize, TokenError> {
        self.all
            .binary_search_by(|it| it.issuer.name.as_str().cmp(name))
            .map_err(|_| {
                let near = did_you_mean(name, self.all.iter().map(|it| it.issuer.name.as_str()));
                let hint = near.map(|near| format!("; {near}")).unwrap_or_default();
                TokenError::new(
                    "issuer",
                    format!(
                        "the token's issuer {} is not among the `issuers`{hint}",
                        quoted(name)
                    ),
                )
            })
    }

    /// `now` is the real time.
    pub fn verify(
        &self,
        token: &str,
        now: Timestamp,
        fetched: Fetched<'_>,
    ) -> Result<Arc<Identity>, Failed<'_>> {
        let hash = (token.len() <= MAX_TOKEN_BYTES).then(|| blake3::hash(token.as_bytes()));
        if let Some(known) = hash.and_then(|hash| self.memory.get(&hash))
            && let Some(trusted) = self.all.get(known.issuer)
            && trusted
                .keys(fetched)
                .is_ok_and(|keys| Arc::ptr_eq(&keys, &known.keys))
        {
            known.lifetime.check(now)?;
            return Ok(if trusted.reads_clock {
                trusted.identity(known.identity.claims.clone(), now)?
            } else {
                known.identity
            });
        }
        let jwt = Jwt::parse(token)?;
        let issuer = self.place(jwt.issuer()?)?;
        let trusted = &self.all[issuer];
        let keys = trusted.keys(fetched)?;
        jwt.verify(&keys).map_err(|error| Failed {
            stale: trusted.url().filter(|_| error.cause == UNKNOWN_KEY),
            error,
        })?;
        let lifetime = jwt.check_claims(&trusted.issuer.audiences)?;
        lifetime.check(now)?;
        let identity = trusted.identity(jwt.claims, now)?;
        if let Some(hash) = hash {
            self.memory.insert(
                hash,
                Verified {
                    identity: identity.clone(),
                    lifetime,
                    issuer,
                    keys,
                },
                footprint(&identity),
            );
        }
        Ok(identity)
    }

    /// For tests: claims without a subject or a token stand for a valid token that has them.
    pub fn with_claims_as_token(&self, request: Request, now: Timestamp) -> Request {
        if request.names_asker() {
            request
        } else {
            Request {
                token: self.stand_in(&request, now),
                ..request
            }
        }
    }

    /// For tests: a token that vouches for the request's subject or, without one, has its claims.
    pub fn stand_in(
        &self,
        Request {
            subject, claims, ..
        }: &Request,
        now: Timestamp,
    ) -> Option<Token> {
        let claims = claims.clone();
        match subject.clone() {
            Some(subject) => Some(Token::Verified(Arc::new(Identity {
                subject,
                claims,
                ..Identity::default()
            }))),
            None => (!claims.is_empty()).then(|| self.assume(claims, now).into()),
        }
    }

    /// The claims need no `iss` if there is one issuer.
    fn assume(&self, claims: Map, now: Timestamp) -> Result<Arc<Identity>, TokenError> {
        let place = match (claims.get("iss").and_then(Value::as_str), &self.all[..]) {
            (Some(name), _) => self.place(name)?,
            (None, [_]) => 0,
            (None, []) => {
                return Err(TokenError::new(
                    "issuer",
                    "the directory has no `issuers` to map the claims",
                ));
            }
            (None, _) => {
                return Err(TokenError::new(
                    "issuer",
                    "the claims need an `iss` to choose among the `issuers`",
                ));
            }
        };
        self.all[place].identity(claims, now)
    }
}

fn footprint(
    Identity {
        subject,
        context,
        claims,
        ..
    }: &Identity,
) -> usize {
    let names = subject
        .roles
        .iter()
        .chain(&subject.groups)
        .map(|name| size_of_val(name) + name.len());
    let maps = [claims, context, &subject.attrs, &subject.membership]
        .map(|map| ValueRef::Map(map).footprint());
    2 * size_of::<Identity>() + names.chain(maps).sum::<usize>()
}
