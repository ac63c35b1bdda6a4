//! AuthZEN's subject, resource, action and context, as parts of a request. Unknown keys are ignored, as it requires.

use crate::engine::Snapshot;
use crate::model::{InvalidRequest, Map, Request, Resource, Root, Subject, Text, Value};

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
    optional_text(parent, field)?.filter(|text| !text.is_empty()).ok_or_else(|| InvalidRequest::missing(field))
}

/// Dropping a role that cannot be read could drop a deny, so it is an error.
fn names(properties: &Map, field: &str) -> Read<Vec<Text>> {
    let items = match properties.get(key_of(field)) {
        None | Some(Value::Null) => &[],
        Some(Value::List(items)) => &items[..],
        Some(one) => std::slice::from_ref(one),
    };
    items.iter().map(|item| item.as_str().map(Text::from).ok_or_else(|| mistyped(field, "a list of strings"))).collect()
}

fn subject(body: &mut Map) -> Read<Option<Subject>> {
    let Some(mut subject) = take_object(body, "subject")? else { return Ok(None) };
    let attrs = take_object(&mut subject, "subject.properties")?.unwrap_or_default();
    Ok(Some(Subject {
        kind: required_text(&subject, "subject.type")?,
        id: required_text(&subject, "subject.id")?,
        roles: names(&attrs, "subject.properties.roles")?,
        groups: names(&attrs, "subject.properties.groups")?,
        membership: if let Some(Value::Map(membership)) = attrs.get("membership") {
            membership.clone()
        } else {
            Map::new()
        },
        attrs,
    }))
}

fn resource(body: &mut Map) -> Read<Option<Resource>> {
    let Some(mut resource) = take_object(body, "resource")? else { return Ok(None) };
    let attrs = take_object(&mut resource, "resource.properties")?.unwrap_or_default();
    let as_text = |value: &Value| {
        if let Value::Bool(_) | Value::Number(_) = value { value.to_string().as_str().into() } else { value.clone() }
    };
    let tags = match attrs.get("tags") {
        Some(Value::Map(tags)) => tags.iter().map(|(key, value)| (key.clone(), as_text(value))).collect(),
        _ => Map::new(),
    };
    Ok(Some(Resource {
        kind: required_text(&resource, "resource.type")?,
        id: required_text(&resource, "resource.id")?,
        attrs,
        tags,
    }))
}

/// `tags` and `membership` that are not objects stay plain attributes, unless a rule would then miss them.
fn check_places(request: Request, snapshot: &Snapshot) -> Read<Request> {
    let is_misshapen = |attrs: Option<&Map>, key| {
        !matches!(attrs.and_then(|attrs| attrs.get(key)), None | Some(Value::Null | Value::Map(_)))
    };
    if is_misshapen(request.resource.as_ref().map(|resource| &resource.attrs), "tags") && snapshot.reads(Root::Tags) {
        return Err(mistyped("resource.properties.tags", "an object of strings"));
    }
    if is_misshapen(request.subject.as_ref().map(|subject| &subject.attrs), "membership")
        && snapshot.reads(Root::Membership)
    {
        return Err(mistyped("subject.properties.membership", "an object"));
    }
    request.checked()
}

/// An action's name and its properties.
fn action(body: &mut Map) -> Read<Option<(Text, Value)>> {
    let Some(mut action) = take_object(body, "action")? else { return Ok(None) };
    let properties = take_object(&mut action, "action.properties")?.map_or(Value::Null, Value::Map);
    Ok(Some((required_text(&action, "action.name")?, properties)))
}

/// Sets the request's context, with the tenant and application that it names. `context.time` is `context.now`.
fn set_context(request: &mut Request, mut context: Map, action_properties: Value) -> Read<()> {
    request.tenant = optional_text(&context, "context.tenant")?;
    request.application = optional_text(&context, "context.application")?;
    if let Some(time) = context.get("time").filter(|time| **time != Value::Null) {
        context.insert("now".into(), time.clone());
    }
    // `context.action` is always the action's own, and never something else by that name.
    if action_properties != Value::Null || context.get("action").is_some() {
        context.insert("action".into(), action_properties);
    }
    request.context = context;
    Ok(())
}

/// A whole request, of which any entity may be missing.
pub fn request(body: &mut Map, snapshot: &Snapshot) -> Read<Request> {
    let (action, properties) = action(body)?.unzip();
    let mut request = Request { subject: subject(body)?, action, resource: resource(body)?, ..Request::default() };
    set_context(&mut request, take_object(body, "context")?.unwrap_or_default(), properties.unwrap_or_default())?;
    check_places(request, snapshot)
}
