//! From a token to who is asking.
//!
//! The token's `iss` chooses one of the directory's issuers. That issuer's keys must verify the
//! signature, and its mappings turn the claims into an [`Identity`]. Checking a signature costs far
//! more than deciding does, so valid tokens are cached.

use std::sync::Arc;

use jiff::Timestamp;

use super::jwt::{Jwt, Lifetime, MAX_TOKEN_BYTES, UNKNOWN_KEY};
use super::keys::KeySet;
use super::mapping::MappingEnvironment;
use super::token_cache::TokenCache;
use crate::expr::Scratch;
use crate::model::data::{Issuer, KeySource, KeyUrl};
use crate::model::expr::{Op, Root};
use crate::model::request::{Identity, Request, Token, TokenError};
use crate::model::text::{did_you_mean, quoted};
use crate::model::value::{Map, Value, ValueRef};

/// Gives the keys that were last fetched from a URL, or says why there are none.
///
/// INVARIANT: it gives the same `Arc` for as long as the keys are the same, and another once they
/// change. The cache tells by the pointer whether a token must be verified again.
pub type FetchedKeys<'a> = &'a dyn Fn(&KeyUrl) -> Result<Arc<KeySet>, String>;

/// A token that is not valid.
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

/// One of the directory's issuers, ready to vouch for tokens.
pub struct TrustedIssuer {
    /// As it was declared, with its expressions linked.
    pub issuer: Issuer,
    /// Empty if the keys come from a URL.
    pub file_keys: Arc<KeySet>,
    /// A mapping reads the time, so a cached token's identity must be made anew for each call.
    reads_clock: bool,
}

impl TrustedIssuer {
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

    fn name(&self) -> &str {
        self.issuer.name.as_str()
    }

    fn key_url(&self) -> Option<&KeyUrl> {
        match &self.issuer.keys.item {
            KeySource::Remote(url) => Some(url),
            KeySource::File(_) => None,
        }
    }

    /// Its present keys, from its file or its URL.
    fn keys(&self, fetched: FetchedKeys<'_>) -> Result<Arc<KeySet>, Failed<'_>> {
        let Some(url) = self.key_url() else {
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

    /// Who the claims say is asking, by this issuer's mappings.
    fn identity(&self, claims: Map, now: Timestamp) -> Result<Arc<Identity>, TokenError> {
        let mapped = self
            .map_claims(&claims, now)
            .map_err(|why| TokenError::new("mapping", why))?;
        Ok(Arc::new(Identity {
            subject: mapped.subject.unwrap_or_default(),
            tenant: mapped.tenant,
            context: mapped.context,
            claims,
        }))
    }

    /// A request with just what the mappings set, held to the limits of any other request.
    fn map_claims(&self, claims: &Map, now: Timestamp) -> Result<Request, String> {
        let environment = MappingEnvironment {
            roots: &[(Root::Claims, ValueRef::Map(claims))],
            facts: None,
            now: &|| now,
            scratch: Scratch::default(),
        };
        let mut request = Request::default();
        environment.fill(&self.issuer.mappings, &mut request)?;
        request.checked().map_err(|error| error.0)
    }
}

/// All the issuers of a snapshot.
#[derive(Default)]
pub struct Issuers {
    /// Sorted by name.
    pub all: Vec<TrustedIssuer>,
    /// It goes with the snapshot, so a change to a key file or a mapping forgets every token.
    cache: TokenCache<CachedToken>,
}

/// A token that was valid, with all that may since have stopped it being so.
#[derive(Clone)]
struct CachedToken {
    identity: Arc<Identity>,
    lifetime: Lifetime,
    issuer_index: usize,
    /// The keys that it was verified with.
    keys: Arc<KeySet>,
}

impl Issuers {
    pub fn new(mut all: Vec<TrustedIssuer>) -> Self {
        all.sort_by(|a, b| a.name().cmp(b.name()));
        Self {
            all,
            cache: TokenCache::default(),
        }
    }

    /// The URLs that keys must be fetched from.
    pub fn urls(&self) -> impl Iterator<Item = &KeyUrl> {
        self.all.iter().filter_map(TrustedIssuer::key_url)
    }

    /// Whom a token stands for, if it is valid at `now`. That is the real time, and never one that
    /// a request gives.
    pub fn verify(
        &self,
        token: &str,
        now: Timestamp,
        fetched: FetchedKeys<'_>,
    ) -> Result<Arc<Identity>, Failed<'_>> {
        // A longer token is about to be refused, so it is not worth hashing.
        let hash = (token.len() <= MAX_TOKEN_BYTES).then(|| blake3::hash(token.as_bytes()));
        if let Some(hash) = &hash
            && let Some(cached) = self.cache.get(hash)
            && let Some(trusted) = self.all.get(cached.issuer_index)
            && let Ok(keys) = trusted.keys(fetched)
            && Arc::ptr_eq(&keys, &cached.keys)
        {
            cached.lifetime.check(now)?;
            if trusted.reads_clock {
                return Ok(trusted.identity(cached.identity.claims.clone(), now)?);
            }
            return Ok(cached.identity);
        }
        let verified = self.verify_uncached(token, now, fetched)?;
        let identity = verified.identity.clone();
        if let Some(hash) = hash {
            self.cache.insert(hash, verified, footprint(&identity));
        }
        Ok(identity)
    }

    fn verify_uncached(
        &self,
        token: &str,
        now: Timestamp,
        fetched: FetchedKeys<'_>,
    ) -> Result<CachedToken, Failed<'_>> {
        let jwt = Jwt::parse(token)?;
        let issuer_index = self.index_of(jwt.issuer()?)?;
        let trusted = &self.all[issuer_index];
        let keys = trusted.keys(fetched)?;
        if let Err(error) = jwt.verify(&keys) {
            // The issuer may have rotated its keys since they were fetched.
            let stale = if error.cause == UNKNOWN_KEY {
                trusted.key_url()
            } else {
                None
            };
            return Err(Failed { error, stale });
        }
        let lifetime = jwt.check_claims(&trusted.issuer.audiences)?;
        lifetime.check(now)?;
        Ok(CachedToken {
            identity: trusted.identity(jwt.claims, now)?,
            lifetime,
            issuer_index,
            keys,
        })
    }

    fn index_of(&self, name: &str) -> Result<usize, TokenError> {
        if let Ok(index) = self
            .all
            .binary_search_by(|trusted| trusted.name().cmp(name))
        {
            return Ok(index);
        }
        let mut message = format!(
            "the token's issuer {} is not among the `issuers`",
            quoted(name)
        );
        if let Some(hint) = did_you_mean(name, self.all.iter().map(TrustedIssuer::name)) {
            message += &format!("; {hint}");
        }
        Err(TokenError::new("issuer", message))
    }
}

/// Tokens that nobody signed, for suites and for people who try a request out.
///
/// INVARIANT: these verify nothing, so no answer that is acted on may rest on them.
impl Issuers {
    /// If the request has claims and neither a subject nor a token, it gets a valid token that has
    /// those claims.
    pub fn with_claims_as_token(&self, request: Request, now: Timestamp) -> Request {
        if request.names_subject_or_token() {
            return request;
        }
        Request {
            token: self.stand_in(&request, now),
            ..request
        }
    }

    /// A token that vouches for the request's subject or, without one, has its claims. `None` if
    /// the request has neither.
    pub fn stand_in(&self, request: &Request, now: Timestamp) -> Option<Token> {
        let claims = request.claims.clone();
        if let Some(subject) = request.subject.clone() {
            let identity = Identity {
                subject,
                claims,
                ..Identity::default()
            };
            return Some(Token::Verified(Arc::new(identity)));
        }
        if claims.is_empty() {
            return None;
        }
        Some(self.assume_signed(claims, now).into())
    }

    /// The identity that a valid token with these claims would have. They need no `iss` if there
    /// is only one issuer.
    fn assume_signed(&self, claims: Map, now: Timestamp) -> Result<Arc<Identity>, TokenError> {
        let index = match claims.get("iss").and_then(Value::as_str) {
            Some(name) => self.index_of(name)?,
            None if self.all.len() == 1 => 0,
            None if self.all.is_empty() => {
                let message = "the directory has no `issuers` to map the claims";
                return Err(TokenError::new("issuer", message));
            }
            None => {
                let message = "the claims need an `iss` to choose among the `issuers`";
                return Err(TokenError::new("issuer", message));
            }
        };
        self.all[index].identity(claims, now)
    }
}

/// About how many bytes an identity takes in the cache.
fn footprint(identity: &Identity) -> usize {
    let Identity {
        subject,
        context,
        claims,
        ..
    } = identity;
    let names = subject.roles.iter().chain(&subject.groups);
    let name_bytes: usize = names.map(|name| size_of_val(name) + name.len()).sum();
    let maps = [claims, context, &subject.attrs, &subject.membership];
    let map_bytes: usize = maps.iter().map(|map| ValueRef::Map(map).footprint()).sum();
    2 * size_of::<Identity>() + name_bytes + map_bytes
}
