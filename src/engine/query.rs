//! A valid request with its defaults filled in. It borrows, so a batch never copies what its items share.

use smallvec::SmallVec;

use crate::model::answer::{Decision, Reason};
use crate::model::request::{
    InvalidRequest, MAX_NAME_BYTES, Request, Resource, Subject, Token, TokenError,
};
use crate::model::text::{Text, same_text};
use crate::model::value::{Map, Value};

/// The parts of a request whose length is limited. The first few must not be empty.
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
const REQUIRED_NAMES: usize = 3;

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

#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub subject: &'a Subject,
    pub action: &'a str,
    pub resource: &'a Resource,
    /// A token's if it has one, the item's, and the defaults'. The first that has a key wins.
    pub contexts: [&'a Map; 3],
    pub claims: &'a Map,
    pub tenant: &'a str,
    pub application: &'a str,
    pub request_id: &'a str,
    pub explain: bool,
    /// The item's own, without the defaults'.
    pub relationships: &'a [Text],
    /// Its subject and tenant are those of the defaults.
    pub(super) shares_subject: bool,
}

impl<'a> Query<'a> {
    pub fn explained(self, explain: bool) -> Self {
        Self { explain, ..self }
    }

    /// The same as one request, in which a token has become its subject and claims.
    pub fn to_request(self) -> Request {
        let given = |text: &str| (!text.is_empty()).then(|| text.into());
        let context = self
            .contexts
            .iter()
            .rev()
            .fold(Map::new(), |beneath, top| beneath.overlaid(top));
        Request {
            subject: Some(self.subject.clone()),
            claims: self.claims.clone(),
            action: given(self.action),
            resource: Some(self.resource.clone()),
            context: context
                .into_entries()
                .into_iter()
                .filter(|(_, value)| *value != Value::Null)
                .collect(),
            tenant: given(self.tenant),
            application: given(self.application),
            relationships: self.relationships.to_vec(),
            ..Request::default()
        }
    }

    /// `None` for a null too.
    #[inline]
    pub fn context(&self, key: &str) -> Option<&'a Value> {
        self.contexts
            .iter()
            .find_map(|context| context.get(key))
            .filter(|value| !matches!(value, Value::Null))
    }
}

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
        if item.names_asker() {
            item
        } else {
            self.request
        }
    }

    /// Why the item's token does not stand. [`Self::query`] fails for such an item, so that nothing is decided for it.
    #[cold]
    pub fn token_error(self, item: &Request) -> Option<TokenError> {
        let asker = self.asker(item);
        let tenant = item
            .tenant
            .as_deref()
            .or(self.request.tenant.as_deref())
            .unwrap_or("");
        match asker.token.as_ref().filter(|_| asker.subject.is_none())? {
            Token::Failed(error) => Some(TokenError::clone(error)),
            Token::Unverified(_) => Some(TokenError::new(
                "unverified",
                "the token has not been verified",
            )),
            Token::Verified(identity) => identity.tenant_for(tenant).err(),
        }
    }

    /// The answer for an item whose token does not stand.
    pub fn token_denial(self, item: &Request) -> Option<Decision<'static>> {
        let mut denial = Decision::refused(Reason::InvalidToken, self.token_error(item)?.message);
        // A plan has no reason, so this is how its caller tells.
        denial
            .extras_mut()
            .errors
            .iter_mut()
            .for_each(|error| error.attribute = "token".to_owned());
        Some(denial)
    }

    /// The query with what the item's token vouches for in place of what the caller says.
    #[inline(never)]
    fn vouched(self, item: &'r Request, query: Query<'r>) -> Result<Query<'r>, InvalidRequest> {
        let asker = self.asker(item);
        if asker.subject.is_some() {
            return Err(InvalidRequest(
                "a request has a subject or a token, and not both".to_owned(),
            ));
        }
        let Some(Token::Verified(identity)) = &asker.token else {
            return Err(InvalidRequest(
                self.token_error(item)
                    .map(|error| error.message)
                    .unwrap_or_default(),
            ));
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

    /// As [`Self::query`], but no part is required.
    #[inline(always)]
    pub fn partial_query(self, item: &'r Request) -> Result<Query<'r>, InvalidRequest> {
        let (defaults, asker) = (self.request, self.asker(item));
        let text = |own: &'r Option<Text>, shared: &'r Option<Text>| {
            own.as_deref().or(shared.as_deref()).unwrap_or("")
        };
        let (tenant, application) = (
            text(&item.tenant, &defaults.tenant),
            text(&item.application, &defaults.application),
        );
        let query = Query {
            subject: asker.subject.as_ref().unwrap_or(&NOBODY),
            action: text(&item.action, &defaults.action),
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
            request_id: text(&item.request_id, &defaults.request_id),
            explain: item.explain.or(defaults.explain).unwrap_or(false),
            relationships: &item.relationships,
            shares_subject: !item.names_asker()
                && same_text(tenant, defaults.tenant.as_deref().unwrap_or("")),
        };
        if asker.token.is_some() {
            self.vouched(item, query)
        } else {
            Ok(query)
        }
    }

    /// The item with what it leaves out filled in, if that makes a whole and valid request.
    #[inline(always)]
    pub fn query(self, item: &'r Request) -> Result<Query<'r>, InvalidRequest> {
        let query = self.partial_query(item)?;
        let Query {
            subject,
            action,
            resource,
            tenant,
            application,
            request_id,
            ..
        } = query;
        let names = [
            &*subject.id,
            action,
            &resource.kind,
            &subject.kind,
            &resource.id,
            tenant,
            application,
            request_id,
        ];
        let lengths = names.map(str::len);
        // No length is greater than all their bits together.
        if lengths[..REQUIRED_NAMES].contains(&0)
            || lengths.iter().fold(0, |all, it| all | it) > MAX_NAME_BYTES
        {
            check_names(lengths)?;
        }
        Ok(query)
    }
}

#[cold]
fn check_names(lengths: [usize; NAMES.len()]) -> Result<(), InvalidRequest> {
    let mut named = NAMES.into_iter().zip(lengths);
    if let Some((field, _)) = named
        .clone()
        .take(REQUIRED_NAMES)
        .find(|(_, length)| *length == 0)
    {
        return Err(InvalidRequest::missing(field));
    }
    match named.find(|(_, length)| *length > MAX_NAME_BYTES) {
        Some((field, _)) => Err(InvalidRequest(format!(
            "{field} is longer than the limit of {MAX_NAME_BYTES} bytes"
        ))),
        None => Ok(()),
    }
}
