//! The flags that spell a request.

use clap::Args;

use super::Failure;

use crate::model::request::{Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value};

#[derive(Args)]
#[command(
    next_help_heading = "The request (a VALUE is JSON if it reads as JSON, and else a string)"
)]
pub struct RequestFlags {
    /// Who asks: an id, or type:id
    #[arg(long, value_name = "ID")]
    subject: Option<String>,
    /// A JWT in place of the subject, or @FILE that holds one
    #[arg(long, value_name = "JWT", conflicts_with = "claims")]
    token: Option<String>,
    /// The claims of a token that is taken to be valid
    #[arg(long, value_name = "JSON")]
    claims: Option<String>,
    /// A role of the subject; may repeat
    #[arg(long, value_name = "NAME")]
    role: Vec<String>,
    /// A group of the subject; may repeat
    #[arg(long, value_name = "NAME")]
    group: Vec<String>,
    /// An attribute of the subject; may repeat
    #[arg(long, value_name = "KEY=VALUE", value_parser = attribute)]
    subject_attr: Vec<(Text, Value)>,
    /// An attribute of the subject in the tenant; may repeat
    #[arg(long, value_name = "KEY=VALUE", value_parser = attribute)]
    membership: Vec<(Text, Value)>,
    /// What the subject wants to do
    #[arg(long, value_name = "NAME")]
    action: Option<String>,
    /// On what: type:id, or a type alone; with --type, just the id
    #[arg(long, value_name = "TYPE:ID")]
    resource: Option<String>,
    /// The resource's type, which here may hold a colon
    #[arg(long = "type", visible_alias = "resource-type", value_name = "TYPE")]
    pub kind: Option<String>,
    /// An attribute of the resource; may repeat
    #[arg(long, value_name = "KEY=VALUE", value_parser = attribute)]
    resource_attr: Vec<(Text, Value)>,
    /// A tag of the resource; may repeat
    #[arg(long, value_name = "KEY=TEXT", value_parser = tag)]
    tag: Vec<(Text, Value)>,
    /// A fact about the request, such as ip=10.1.2.3 or mfa=true; may repeat
    #[arg(long, value_name = "KEY=VALUE", value_parser = attribute)]
    context: Vec<(Text, Value)>,
    /// The tenant
    #[arg(long, value_name = "NAME")]
    tenant: Option<String>,
    /// The application
    #[arg(long, value_name = "NAME")]
    application: Option<String>,
    /// A relationship for this request only, such as doc:plan#owner@user:ana; may repeat
    #[arg(long, value_name = "TUPLE")]
    relationship: Vec<String>,
    /// An id for the answer and the decision log
    #[arg(long, value_name = "ID")]
    request_id: Option<String>,
    /// The whole request as JSON, on top of which the other flags go
    #[arg(long, value_name = "JSON")]
    request: Option<String>,
}

fn tag(text: &str) -> Result<(Text, Value), &'static str> {
    text.split_once('=')
        .map(|(key, value)| (key.into(), value.into()))
        .ok_or("write KEY=VALUE")
}

fn attribute(text: &str) -> Result<(Text, Value), &'static str> {
    tag(text).map(|(key, value)| {
        (
            key,
            value
                .as_str()
                .and_then(|json| serde_json::from_str(json).ok())
                .unwrap_or(value),
        )
    })
}

fn add(map: &mut Map, entries: &[(Text, Value)]) {
    entries
        .iter()
        .cloned()
        .for_each(|(key, value)| map.insert(key, value));
}

impl RequestFlags {
    /// Whether they say more of the resource than, by `--type`, its type.
    pub fn name_a_resource(&self) -> bool {
        self.resource.is_some()
            || !self.resource_attr.is_empty()
            || !self.tag.is_empty()
            || self.kind.is_none()
    }

    pub fn request(&self) -> Result<Request, Failure> {
        let mut request = self
            .request
            .as_ref()
            .map(|json| Request::parse(json.as_bytes()))
            .transpose()?
            .unwrap_or_default();
        if let Some(token) = &self.token {
            let read = |path: &str| {
                std::fs::read_to_string(path)
                    .map_err(|it| Failure::of_file("read", path.as_ref(), &it))
            };
            request.token = Some(
                token
                    .strip_prefix('@')
                    .map(read)
                    .transpose()?
                    .as_ref()
                    .unwrap_or(token)
                    .trim()
                    .into(),
            );
        }
        if let Some(claims) = &self.claims {
            request.claims = serde_json::from_str(claims)
                .map_err(|error| Failure::Message(format!("--claims: {error}")))?;
        }
        let mut subject = request.subject.take().unwrap_or_default();
        if let Some(name) = &self.subject {
            let (kind, id) = name.split_once(':').unwrap_or(("", name));
            (subject.kind, subject.id) = (kind.into(), id.into());
        }
        subject.roles.extend(self.role.iter().map(Text::from));
        subject.groups.extend(self.group.iter().map(Text::from));
        add(&mut subject.attrs, &self.subject_attr);
        add(&mut subject.membership, &self.membership);
        request.subject = Some(subject).filter(|subject| *subject != Subject::default());

        let mut resource = request.resource.take().unwrap_or_default();
        match (&self.kind, &self.resource) {
            (Some(kind), id) => {
                (resource.kind, resource.id) =
                    (kind.into(), id.as_ref().map_or(resource.id, Text::from))
            }
            (None, Some(name)) => {
                (resource.kind, resource.id) = name
                    .split_once(':')
                    .map_or((name.into(), "".into()), |(kind, id)| {
                        (kind.into(), id.into())
                    })
            }
            (None, None) => {}
        }
        add(&mut resource.attrs, &self.resource_attr);
        add(&mut resource.tags, &self.tag);
        request.resource = Some(resource).filter(|resource| *resource != Resource::default());

        add(&mut request.context, &self.context);
        request
            .relationships
            .extend(self.relationship.iter().map(Text::from));
        let slots = [
            &mut request.action,
            &mut request.tenant,
            &mut request.application,
            &mut request.request_id,
        ];
        for (slot, flag) in slots.into_iter().zip([
            &self.action,
            &self.tenant,
            &self.application,
            &self.request_id,
        ]) {
            *slot = flag.as_ref().map(Text::from).or(slot.take());
        }
        Ok(request.checked()?)
    }
}
