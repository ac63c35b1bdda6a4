//! AuthZEN's subject, resource, action and context, as parts of a request. Unknown keys are ignored, as it requires.

use crate::engine::Snapshot;
use crate::model::expr::Root;
use crate::model::request::Item;
use crate::model::request::{InvalidRequest, Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value, is_exact};

pub type Read<T> = Result<T, InvalidRequest>;

pub fn mistyped(field: &str, wanted: &str) -> InvalidRequest {
    InvalidRequest(format!("{field} must be {wanted}"))
}

/// `None` where the key is absent or null. `field` ends in the key.
pub fn take_object(parent: &mut Map, field: &str) -> Read<Option<Map>> {
    match parent.take(key_of(field)) {
        Value::Null => Ok(None),
        Value::Map(map) => Ok(Some(map)),
        _ => Err(mistyped(field, "an object")),
    }
}

fn key_of(field: &str) -> &str {
    field.rsplit('.').next().unwrap_or(field)
}

pub fn optional_text(parent: &Map, field: &str) -> Read<Option<Text>> {
    match parent.get(key_of(field)) {
        None | Some(Value::Null) => Ok(None),
        Some(Value::Text(text)) => Ok(Some(text.clone())),
        Some(_) => Err(mistyped(field, "a string")),
    }
}

pub fn required_text(parent: &Map, field: &str) -> Read<Text> {
    optional_text(parent, field)?
        .filter(|text| !text.is_empty())
        .ok_or_else(|| InvalidRequest::missing(field))
}

/// A name, which AuthZEN lets a caller send as any JSON. `None` if it cannot be one.
fn name(value: &Value) -> Option<Text> {
    match value {
        Value::Text(text) => Some(text.clone()),
        Value::Number(number) if number.fract() == 0.0 && is_exact(*number) => {
            Some(value.to_string().into())
        }
        _ => None,
    }
}

fn names(value: &Value) -> Option<Vec<Text>> {
    if let Value::List(items) = value {
        items.iter().map(name).collect()
    } else {
        name(value).map(|one| vec![one])
    }
}

fn object(value: &Value) -> Option<Map> {
    if let Value::Map(map) = value {
        Some(map.clone())
    } else {
        None
    }
}

fn tags(value: &Value) -> Option<Map> {
    let as_text = |(key, value): (Text, Value)| match value {
        Value::Bool(_) | Value::Number(_) => Some((key, value.to_string().as_str().into())),
        Value::Text(_) | Value::Null => Some((key, value)),
        _ => None,
    };
    object(value)?
        .into_entries()
        .into_iter()
        .map(as_text)
        .collect()
}

/// A request, of which any entity may be missing.
pub struct Asked {
    pub request: Request,
    /// The keys that have a meaning here, could not be read so, and could matter. Dropping one could drop a deny.
    pub doubts: Vec<(&'static str, &'static str)>,
}

impl Asked {
    /// What to decide. A request in doubt is to be denied, and is no error of the caller's.
    pub fn into_item(self) -> Item {
        self.doubts
            .first()
            .map_or(Ok(self.request), |(field, wanted)| {
                Err(mistyped(field, wanted))
            })
    }
}

struct Places<'a> {
    snapshot: &'a Snapshot,
    doubts: Vec<(&'static str, &'static str)>,
}

impl Places<'_> {
    /// Reads a free key as what sayso knows at `root`. If that fails, it stays a plain attribute.
    fn read<T>(&mut self, free: &Map, root: Root, read: fn(&Value) -> Option<T>) -> Option<T> {
        let (field, wanted) = match root {
            Root::SubjectRoles => ("subject.properties.roles", "a list of strings"),
            Root::SubjectGroups => ("subject.properties.groups", "a list of strings"),
            Root::Membership => ("subject.properties.membership", "an object"),
            Root::Tags => ("resource.properties.tags", "an object of strings"),
            Root::Tenant => ("context.tenant", "a string"),
            _ => ("context.application", "a string"),
        };
        let found = read(
            free.get(key_of(field))
                .filter(|value| **value != Value::Null)?,
        );
        self.doubts
            .extend((found.is_none() && self.snapshot.reads(root)).then_some((field, wanted)));
        found
    }

    fn subject(&mut self, body: &mut Map) -> Read<Option<Subject>> {
        let Some(mut subject) = take_object(body, "subject")? else {
            return Ok(None);
        };
        let attrs = take_object(&mut subject, "subject.properties")?.unwrap_or_default();
        Ok(Some(Subject {
            kind: required_text(&subject, "subject.type")?,
            id: required_text(&subject, "subject.id")?,
            roles: self
                .read(&attrs, Root::SubjectRoles, names)
                .unwrap_or_default()
                .into(),
            groups: self
                .read(&attrs, Root::SubjectGroups, names)
                .unwrap_or_default(),
            membership: self
                .read(&attrs, Root::Membership, object)
                .unwrap_or_default(),
            attrs,
        }))
    }

    fn resource(&mut self, body: &mut Map) -> Read<Option<Resource>> {
        let Some(mut resource) = take_object(body, "resource")? else {
            return Ok(None);
        };
        let attrs = take_object(&mut resource, "resource.properties")?.unwrap_or_default();
        Ok(Some(Resource {
            kind: required_text(&resource, "resource.type")?,
            id: required_text(&resource, "resource.id")?,
            tags: self.read(&attrs, Root::Tags, tags).unwrap_or_default(),
            attrs,
        }))
    }
}

/// An action's name and its properties.
fn action(body: &mut Map) -> Read<Option<(Text, Value)>> {
    let Some(mut action) = take_object(body, "action")? else {
        return Ok(None);
    };
    let properties = take_object(&mut action, "action.properties")?.map_or(Value::Null, Value::Map);
    Ok(Some((required_text(&action, "action.name")?, properties)))
}

/// `context.time` is `context.now`.
fn full_context(mut context: Map, action_properties: Value) -> Map {
    if let Some(time) = context.get("time").filter(|time| **time != Value::Null) {
        context.insert("now".into(), time.clone());
    }
    // `context.action` is always the action's own, and never something else by that name.
    if action_properties != Value::Null || context.get("action").is_some() {
        context.insert("action".into(), action_properties);
    }
    context
}

pub fn request(body: &mut Map, snapshot: &Snapshot) -> Read<Asked> {
    let mut places = Places {
        snapshot,
        doubts: Vec::new(),
    };
    let (action, properties) = action(body)?.unzip();
    let context = take_object(body, "context")?.unwrap_or_default();
    let request = Request {
        subject: places.subject(body)?,
        action,
        resource: places.resource(body)?,
        tenant: places.read(&context, Root::Tenant, name),
        application: places.read(&context, Root::Application, name),
        context: full_context(context, properties.unwrap_or_default()),
        ..Request::default()
    };
    Ok(Asked {
        request: request.checked()?,
        doubts: places.doubts,
    })
}
