//! Turning a request into a [`Query`]: filling in what it leaves to its batch, putting what its
//! token vouches for in place, and checking that the result is whole.

use smallvec::SmallVec;

use super::query::Query;
use crate::model::answer::{Decision, Reason};
use crate::model::request::{
    InvalidRequest, MAX_NAME_BYTES, Request, Resource, Subject, Token, TokenError,
};
use crate::model::text::{Text, same_text};
use crate::model::value::Map;

/// The parts of a request whose length is limited.
///
/// INVARIANT: [`Defaults::query`] lists their values in this order.
const NAMES: [&str; 8] = [
    "subject.id",
    "action",
    "resource.type",
    "subject.type",
    "resource.id",
    "tenant",
    "application",
    "request_id",
];
/// The first so many of [`NAMES`] must not be empty.
const REQUIRED_NAMES: usize = 3;

// What a query borrows for a part that its request lacks.
static NOTHING: Map = Map::new();
const NO_NAME: Text = Text::const_new("");
static NOBODY: Subject = Subject {
    kind: NO_NAME,
    id: NO_NAME,
    roles: SmallVec::new_const(),
    groups: Vec::new(),
    attrs: Map::new(),
    membership: Map::new(),
};
static NO_RESOURCE: Resource = Resource {
    kind: NO_NAME,
    id: NO_NAME,
    attrs: Map::new(),
    tags: Map::new(),
};

/// The defaults of a call that has none. [`Defaults::has_request`] knows it by its address.
static NO_REQUEST: Request = Request {
    subject: None,
    token: None,
    sent_token: None,
    claims: Map::new(),
    action: None,
    resource: None,
    context: Map::new(),
    tenant: None,
    application: None,
    relationships: Vec::new(),
    request_id: None,
    explain: None,
    base_context: None,
};

/// What the requests of one call have where they say nothing themselves.
#[derive(Clone, Copy)]
pub struct Defaults<'r> {
    /// A batch's defaults.
    pub request: &'r Request,
    /// The application of requests that name none, from `--application`.
    pub application: &'r str,
}

impl<'r> Defaults<'r> {
    /// No defaults at all.
    pub const NONE: Self = Self {
        request: &NO_REQUEST,
        application: "",
    };

    /// Whether a request was given, so that the call's items may have something to share.
    #[inline]
    pub(super) fn has_request(self) -> bool {
        !std::ptr::eq(self.request, &NO_REQUEST)
    }

    /// The id to put in the item's answer and its log line, or else nothing.
    pub fn request_id(self, item: &'r Request) -> &'r str {
        item.request_id
            .as_deref()
            .or(self.request.request_id.as_deref())
            .filter(|id| id.len() <= MAX_NAME_BYTES)
            .unwrap_or("")
    }

    /// The request that says who is asking: the item, or else the defaults.
    #[inline(always)]
    fn asker(self, item: &'r Request) -> &'r Request {
        if item.names_subject_or_token() {
            item
        } else {
            self.request
        }
    }

    /// Why the item's token does not stand, if it has one that does not. [`Self::query`] fails for
    /// such an item, so that nothing is decided for it.
    #[cold]
    pub fn token_error(self, item: &Request) -> Option<TokenError> {
        let asker = self.asker(item);
        // With a subject as well, the request is invalid whatever its token is.
        if asker.subject.is_some() {
            return None;
        }
        match asker.token.as_ref()? {
            Token::Failed(error) => Some(TokenError::clone(error)),
            Token::Unverified(_) => Some(TokenError::new(
                "unverified",
                "the token has not been verified",
            )),
            Token::Verified(identity) => {
                let tenant = own_or_default(&item.tenant, &self.request.tenant);
                identity.tenant_for(tenant).err()
            }
        }
    }

    /// The answer for an item whose token does not stand.
    pub fn token_denial(self, item: &Request) -> Option<Decision<'static>> {
        let mut denial = Decision::refused(Reason::InvalidToken, self.token_error(item)?.message);
        // A plan has no reason, so its caller tells a bad token by this attribute.
        for error in &mut denial.extras_mut().errors {
            error.attribute = "token".to_owned();
        }
        Some(denial)
    }

    /// The query with what the item's token vouches for in place of what the caller says.
    #[inline(never)]
    fn with_identity(
        self,
        item: &'r Request,
        query: Query<'r>,
    ) -> Result<Query<'r>, InvalidRequest> {
        let asker = self.asker(item);
        if asker.subject.is_some() {
            return Err(InvalidRequest(
                "a request has a subject or a token, and not both".to_owned(),
            ));
        }
        let Some(Token::Verified(identity)) = &asker.token else {
            let message = self.token_error(item).map(|error| error.message);
            return Err(InvalidRequest(message.unwrap_or_default()));
        };
        let tenant = identity
            .tenant_for(query.tenant)
            .map_err(|error| InvalidRequest(error.message))?;
        let [own, shared, _] = query.contexts;
        let contexts = if identity.context.is_empty() {
            query.contexts
        } else {
            [&identity.context, own, shared]
        };
        Ok(Query {
            subject: &identity.subject,
            claims: &identity.claims,
            tenant,
            contexts,
            ..query
        })
    }

    /// The item with what it leaves out filled in. Unlike [`Self::query`], this requires no part
    /// and limits no length, so only a token can make it fail.
    #[inline(always)]
    pub fn partial_query(self, item: &'r Request) -> Result<Query<'r>, InvalidRequest> {
        let defaults = self.request;
        let asker = self.asker(item);
        let tenant = own_or_default(&item.tenant, &defaults.tenant);
        let application = own_or_default(&item.application, &defaults.application);
        let query = Query {
            subject: asker.subject.as_ref().unwrap_or(&NOBODY),
            action: own_or_default(&item.action, &defaults.action),
            resource: item
                .resource
                .as_ref()
                .or(defaults.resource.as_ref())
                .unwrap_or(&NO_RESOURCE),
            contexts: [
                &item.context,
                item.base_context.as_deref().unwrap_or(&defaults.context),
                &NOTHING,
            ],
            claims: &asker.claims,
            tenant,
            application: if application.is_empty() {
                self.application
            } else {
                application
            },
            request_id: own_or_default(&item.request_id, &defaults.request_id),
            explain: item.explain.or(defaults.explain).unwrap_or(false),
            relationships: &item.relationships,
            shares_subject: !item.names_subject_or_token()
                && same_text(tenant, defaults.tenant.as_deref().unwrap_or("")),
        };
        if asker.token.is_some() {
            self.with_identity(item, query)
        } else {
            Ok(query)
        }
    }

    /// The item with what it leaves out filled in, if that makes a whole and valid request.
    #[inline(always)]
    pub fn query(self, item: &'r Request) -> Result<Query<'r>, InvalidRequest> {
        let query = self.partial_query(item)?;
        let names = [
            &*query.subject.id,
            query.action,
            &query.resource.kind,
            &query.subject.kind,
            &query.resource.id,
            query.tenant,
            query.application,
            query.request_id,
        ];
        let lengths = names.map(str::len);
        // The bitwise or of the lengths is no less than the greatest, and takes no branch. It may
        // pass the limit where none of them does, so `check_names` has the last word.
        if lengths[..REQUIRED_NAMES].contains(&0)
            || lengths.iter().fold(0, |bits, length| bits | length) > MAX_NAME_BYTES
        {
            check_names(lengths)?;
        }
        Ok(query)
    }
}

/// The item's text, or else the defaults', or else an empty one.
#[inline(always)]
fn own_or_default<'r>(own: &'r Option<Text>, default: &'r Option<Text>) -> &'r str {
    own.as_deref().or(default.as_deref()).unwrap_or("")
}

/// Reports the first of [`NAMES`] that is missing, or else the first that is too long.
#[cold]
fn check_names(lengths: [usize; NAMES.len()]) -> Result<(), InvalidRequest> {
    for (field, length) in NAMES.into_iter().zip(lengths).take(REQUIRED_NAMES) {
        if length == 0 {
            return Err(InvalidRequest::missing(field));
        }
    }
    for (field, length) in NAMES.into_iter().zip(lengths) {
        if length > MAX_NAME_BYTES {
            return Err(InvalidRequest(format!(
                "{field} is longer than the limit of {MAX_NAME_BYTES} bytes"
            )));
        }
    }
    Ok(())
}
