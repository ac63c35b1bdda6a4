//! Our questions as SpiceDB's items, and its results as our answers.

use prost::Message;

use super::messages::{
    CheckResult, ErrorInfo, HAS_PERMISSION, Item, NO_PERMISSION, Object, Pair, RpcStatus, Subject,
};
use crate::model::data::{RelationAnswer, RelationQuestion};
use crate::model::policy::Entity;
use crate::model::text::abridged;
use crate::model::value::Value;
use crate::wire::{map_from_struct, struct_from_map};

/// Whether SpiceDB takes it as the name of a type or a relation.
fn is_name(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_';
    (3..=64).contains(&name.len())
        && name.bytes().all(is_allowed)
        && name.as_bytes()[0].is_ascii_lowercase()
        && !name.ends_with('_')
}

/// `side` is "subject" or "resource", for the error.
fn object(entity: &Entity, side: &str) -> Result<Object, String> {
    let mut parts = entity.kind.rsplit('/');
    if entity.kind.len() > 128
        || !parts.next().is_some_and(is_name)
        || !parts.all(|prefix| prefix.len() < 64 && is_name(prefix))
    {
        return Err(format!(
            "the {side}'s type is not one that SpiceDB takes: 3 to 64 of a-z, 0-9 and _"
        ));
    }
    if entity.id.len() > 1024
        || !entity
            .id
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"/_|-=+".contains(&byte))
    {
        return Err(format!(
            "the {side}'s id is not one that SpiceDB takes: up to 1024 of a-z, A-Z, 0-9 and /_|-=+"
        ));
    }
    Ok(Object {
        kind: entity.kind.to_string(),
        id: entity.id.to_string(),
    })
}

fn is_finite(value: &Value) -> bool {
    match value {
        Value::Number(number) => number.is_finite(),
        Value::List(items) => items.iter().all(is_finite),
        Value::Map(map) => map.iter().all(|(_, value)| is_finite(value)),
        _ => true,
    }
}

/// SpiceDB refuses a whole call over one malformed item, so such a question is never sent.
pub fn item(question: &RelationQuestion) -> Result<Item, String> {
    if !is_name(&question.relation) {
        return Err(
            "the relation's name is not one that SpiceDB takes: 3 to 64 of a-z, 0-9 and _"
                .to_owned(),
        );
    }
    if !question.context.iter().all(|(_, value)| is_finite(value)) {
        return Err(
            "the relationship context holds NaN or infinity, which SpiceDB does not take"
                .to_owned(),
        );
    }
    Ok(Item {
        resource: Some(object(&question.resource, "resource")?),
        permission: question.relation.to_string(),
        subject: Some(Subject {
            object: Some(object(&question.subject, "subject")?),
        }),
        context: struct_from_map(&question.context),
    })
}

/// Pairs are known by the question that they repeat, since not every version of SpiceDB keeps them
/// in order.
pub fn answer(pair: Pair) -> Option<(RelationQuestion, RelationAnswer)> {
    let item = pair.request?;
    let entity = |object: Object| Entity::new(&object.kind, &object.id);
    let question = RelationQuestion {
        resource: entity(item.resource?),
        relation: item.permission.into(),
        subject: entity(item.subject?.object?),
        context: map_from_struct(item.context),
    };
    let answer = match (pair.result, pair.error) {
        (_, Some(error)) if says_no_such_relation(&error, &question) => {
            RelationAnswer::NoSuchRelation
        }
        (_, Some(error)) => RelationAnswer::Failed(format!(
            "SpiceDB could not answer: {}",
            abridged(&error.message, 200)
        )),
        (Some(result), None) => answer_of(result),
        (None, None) => return None,
    };
    Some((question, answer))
}

fn answer_of(result: CheckResult) -> RelationAnswer {
    match result.permissionship {
        HAS_PERMISSION => RelationAnswer::Known(true),
        NO_PERMISSION => RelationAnswer::Known(false),
        _ => {
            let missing = result.caveat.unwrap_or_default().missing_context.join(", ");
            RelationAnswer::Failed(format!(
                "SpiceDB's answer depends on a caveat that lacks {}; put it in the rule's `ctx`",
                abridged(&missing, 200)
            ))
        }
    }
}

/// Whether the error says that the question's own type lacks its relation. A type that SpiceDB
/// lacks altogether may be a schema that is not yet written, so that stays a failure.
fn says_no_such_relation(error: &RpcStatus, question: &RelationQuestion) -> bool {
    error
        .details
        .iter()
        .filter(|detail| detail.type_url.ends_with("google.rpc.ErrorInfo"))
        .filter_map(|detail| ErrorInfo::decode(&detail.value[..]).ok())
        .any(|info| {
            let says =
                |key, wanted: &str| info.metadata.get(key).is_some_and(|value| value == wanted);
            info.reason == "ERROR_REASON_UNKNOWN_RELATION_OR_PERMISSION"
                && says("definition_name", &question.resource.kind)
                && says("relation_or_permission_name", &question.relation)
        })
}
