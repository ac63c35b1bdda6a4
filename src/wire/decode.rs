//! Checks, read from protobuf straight into the model.
//!
//! This is written by hand because it runs for every check. prost would first build a tree map of
//! owned strings for each `Struct`, which costs more than deciding does.
//!
//! There is a `merge_` function for each message, and it follows protobuf's rules: a scalar that
//! comes twice is replaced, a message that comes twice is merged, and an unknown field is skipped.
//!
//! INVARIANT: the result is the one that prost and `Request::from_wire` would give, except that a
//! value which is too deep or has no kind is refused even if a later one replaces it. A property
//! test in `decode_tests` holds it to that.

use prost::Message;
use prost::encoding::WireType;

use super::fields::{
    DecodeError, DecodeErrorKind, Decoded, Field, KINDLESS, MALFORMED, ONE_BYTE, TOO_DEEP,
    each_field, short_key,
};
use super::{tags, v1};
use crate::model::request::{
    Batch, InvalidRequest, Item, MAX_VALUE_DEPTH, Request, Resource, Subject,
};
use crate::model::text::Text;
use crate::model::value::{Map, Value};

/// The depth of a map that is itself a field of the request, such as its context.
const OUTERMOST: usize = 1;
/// A map inside a value starts with capacity for its entries, but for no more than this many.
const MAX_INITIAL_CAPACITY: usize = 8;

/// Reads a `CheckRequest`.
#[inline]
pub fn decode_check(bytes: &[u8]) -> Result<Request, InvalidRequest> {
    let mut item = Ok(Request::default());
    decode_into(&mut item, bytes);
    item
}

/// Reads the check of a `CheckStreamRequest`.
pub fn decode_stream_item(bytes: &[u8]) -> Result<Request, InvalidRequest> {
    let mut request = Request::default();
    each_field(bytes, |tag, field| match tag {
        tags::stream_request::CHECK => merge_check(field.bytes()?, &mut request),
        _ => Ok(()),
    })
    .map_err(|error| explain(error, || stream_check_by_prost(bytes)))?;
    Ok(request)
}

/// Reads a `BatchCheckRequest`. An item that cannot be read spoils no other.
pub fn decode_batch(bytes: &[u8], max_items: usize) -> Result<Batch, InvalidRequest> {
    // The first pass counts the items, so that too many are refused before any takes memory.
    let mut defaults = Request::default();
    let mut count = 0;
    each_field(bytes, |tag, field| match tag {
        tags::batch_request::DEFAULTS => merge_check(field.bytes()?, &mut defaults),
        tags::batch_request::CHECKS => {
            field.bytes()?;
            count += 1;
            Ok(())
        }
        _ => Ok(()),
    })
    // The defaults have the tag of a stream's check, so that message reads them without the items.
    .map_err(|error| explain(error, || stream_check_by_prost(bytes)))?;
    if count > max_items {
        return Err(InvalidRequest(format!(
            "checks has {count} items, past the limit of {max_items} for a batch"
        )));
    }

    let mut items: Vec<Item> = (0..count).map(|_| Ok(Request::default())).collect();
    let mut unfilled = items.iter_mut();
    each_field(bytes, |tag, field| {
        if tag == tags::batch_request::CHECKS {
            decode_into(unfilled.next().ok_or(MALFORMED)?, field.bytes()?);
        }
        Ok(())
    })
    .map_err(|error| explain(error, || None))?;
    Ok(Batch { defaults, items })
}

/// Reads a `CheckRequest` into an item that holds an empty request. It works in place, since a
/// request is large to move.
fn decode_into(item: &mut Item, bytes: &[u8]) {
    if let Ok(request) = item
        && let Err(error) = merge_check(bytes, request)
    {
        *item = Err(explain(error, || v1::CheckRequest::decode(bytes).ok()));
    }
}

fn stream_check_by_prost(bytes: &[u8]) -> Option<v1::CheckRequest> {
    v1::CheckStreamRequest::decode(bytes).ok()?.check
}

/// Puts an error into words. To name the key of a value without a kind, the check is read once more
/// `by_prost`, so that decoding need not keep track of keys.
#[cold]
fn explain(
    error: DecodeError,
    by_prost: impl FnOnce() -> Option<v1::CheckRequest>,
) -> InvalidRequest {
    let field = error.field.unwrap_or(&"the request");
    match error.kind {
        DecodeErrorKind::Malformed => InvalidRequest(format!(
            "{field} is not valid protobuf, or holds text that is not UTF-8"
        )),
        DecodeErrorKind::TooDeep => InvalidRequest::too_deep(field),
        DecodeErrorKind::Kindless => {
            let with_key = by_prost().and_then(|check| Request::from_wire(check).err());
            with_key.unwrap_or_else(|| InvalidRequest::kindless(&format!("a value of {field}")))
        }
    }
}

/// Names the field that an error is in, unless a field inside it has been named already.
fn within(name: &'static &'static str, decoded: Decoded<()>) -> Decoded<()> {
    decoded.map_err(|error| DecodeError {
        field: error.field.or(Some(name)),
        ..error
    })
}

#[inline(always)]
fn set_text(field: Field<'_>, slot: &mut Text) -> Decoded<()> {
    field.text().map(|text| *slot = text)
}

#[inline]
fn set_optional_text(field: Field<'_>, slot: &mut Option<Text>) -> Decoded<()> {
    field.text().map(|text| *slot = Some(text))
}

fn merge_check(bytes: &[u8], request: &mut Request) -> Decoded<()> {
    use tags::check_request as tag;

    each_field(bytes, |tag, field| match tag {
        tag::SUBJECT => {
            let subject = request.subject.get_or_insert_default();
            within(&"subject", merge_subject(field, subject))
        }
        tag::ACTION => within(&"action", set_optional_text(field, &mut request.action)),
        tag::RESOURCE => {
            let resource = request.resource.get_or_insert_default();
            within(&"resource", merge_resource(field, resource))
        }
        tag::CONTEXT => within(
            &"context",
            merge_struct(field, &mut request.context, OUTERMOST),
        ),
        tag::TENANT => within(&"tenant", set_optional_text(field, &mut request.tenant)),
        tag::APPLICATION => within(
            &"application",
            set_optional_text(field, &mut request.application),
        ),
        tag::RELATIONSHIPS => within(
            &"relationships",
            field.text().map(|text| request.relationships.push(text)),
        ),
        tag::REQUEST_ID => within(
            &"request_id",
            set_optional_text(field, &mut request.request_id),
        ),
        tag::EXPLAIN => within(
            &"explain",
            field.bool().map(|flag| request.explain = Some(flag)),
        ),
        tag::TOKEN => within(
            &"token",
            field.str().map(|text| request.token = Some(text.into())),
        ),
        _ => Ok(()),
    })
}

fn merge_subject(field: Field<'_>, subject: &mut Subject) -> Decoded<()> {
    use tags::subject as tag;

    each_field(field.bytes()?, |tag, field| match tag {
        tag::TYPE => within(&"subject.type", set_text(field, &mut subject.kind)),
        tag::ID => within(&"subject.id", set_text(field, &mut subject.id)),
        tag::ROLES => within(
            &"subject.roles",
            field.text().map(|role| subject.roles.push(role)),
        ),
        tag::GROUPS => within(
            &"subject.groups",
            field.text().map(|group| subject.groups.push(group)),
        ),
        tag::ATTRS => within(
            &"subject.attrs",
            merge_struct(field, &mut subject.attrs, OUTERMOST),
        ),
        tag::MEMBERSHIP => within(
            &"subject.membership",
            merge_struct(field, &mut subject.membership, OUTERMOST),
        ),
        _ => Ok(()),
    })
}

fn merge_resource(field: Field<'_>, resource: &mut Resource) -> Decoded<()> {
    use tags::resource as tag;

    each_field(field.bytes()?, |tag, field| match tag {
        tag::TYPE => within(&"resource.type", set_text(field, &mut resource.kind)),
        tag::ID => within(&"resource.id", set_text(field, &mut resource.id)),
        tag::ATTRS => within(
            &"resource.attrs",
            merge_struct(field, &mut resource.attrs, OUTERMOST),
        ),
        tag::TAGS => within(
            &"resource.tags",
            merge_string_entry(field, &mut resource.tags),
        ),
        _ => Ok(()),
    })
}

/// One entry of a `map<string, string>`. A value that is left out is the empty string.
#[inline(always)]
fn merge_string_entry(field: Field<'_>, map: &mut Map) -> Decoded<()> {
    merge_entry(field, map, Some("".into()), |field, value| {
        field.text().map(|text| *value = Some(Value::Text(text)))
    })
}

/// `depth` is how many lists and maps the entries are in, this one included.
fn merge_struct(field: Field<'_>, map: &mut Map, depth: usize) -> Decoded<()> {
    if depth > MAX_VALUE_DEPTH {
        return Err(TOO_DEEP);
    }
    each_field(field.bytes()?, |tag, field| {
        if tag != tags::struct_value::FIELDS {
            return Ok(());
        }
        match short_scalar_entry(field.bytes()?) {
            Some((key, value)) => Field::Bytes(key).text().map(|key| map.insert(key, value)),
            None => merge_entry(field, map, None, |field, value| {
                merge_value(field, value, depth)
            }),
        }
    })
}

/// The fast path for an entry of a `Struct`: its key's bytes, and its value.
///
/// Nearly every entry is a short key and then a short string, a number or a boolean, and nothing
/// else. `{"a": true}` is `0a 01 61`, the key, and `12 02 20 01`, a value of two bytes. Any other
/// entry gives `None`, be it valid or not, and is left to [`merge_entry`].
#[inline(always)]
fn short_scalar_entry(entry: &[u8]) -> Option<(&[u8], Value)> {
    const KEY: u8 = short_key(tags::map_entry::KEY as u8, WireType::LengthDelimited);
    const VALUE: u8 = short_key(tags::map_entry::VALUE as u8, WireType::LengthDelimited);
    const NUMBER: u8 = short_key(tags::value::NUMBER as u8, WireType::SixtyFourBit);
    const STRING: u8 = short_key(tags::value::STRING as u8, WireType::LengthDelimited);
    const BOOL: u8 = short_key(tags::value::BOOL as u8, WireType::Varint);

    let [KEY, key_length @ 0..ONE_BYTE, ref rest @ ..] = *entry else {
        return None;
    };
    let (key, rest) = rest.split_at_checked(key_length.into())?;
    let [VALUE, value_length @ 0..ONE_BYTE, ref value @ ..] = *rest else {
        return None;
    };
    if value.len() != usize::from(value_length) {
        return None;
    }
    let value = match *value {
        [NUMBER, ref bits @ ..] => Value::Number(f64::from_le_bytes(bits.try_into().ok()?)),
        [STRING, length, ref text @ ..] if text.len() == usize::from(length) => {
            Value::Text(Field::Bytes(text).text().ok()?)
        }
        [BOOL, flag @ 0..ONE_BYTE] => Value::Bool(flag != 0),
        _ => return None,
    };
    Some((key, value))
}

/// One entry of a map, in any form. `value` is what it has if its value is left out, and `merge`
/// reads one that is there.
#[inline(never)]
fn merge_entry(
    field: Field<'_>,
    map: &mut Map,
    mut value: Option<Value>,
    merge: impl Fn(Field<'_>, &mut Option<Value>) -> Decoded<()>,
) -> Decoded<()> {
    let mut key = Text::const_new("");
    each_field(field.bytes()?, |tag, field| match tag {
        tags::map_entry::KEY => set_text(field, &mut key),
        tags::map_entry::VALUE => merge(field, &mut value),
        _ => Ok(()),
    })?;
    map.insert(key, value.ok_or(KINDLESS)?);
    Ok(())
}

/// `value` stays as it is if the message has no kind. `depth` is that of the list or the map that
/// the value is in.
fn merge_value(field: Field<'_>, value: &mut Option<Value>, depth: usize) -> Decoded<()> {
    use tags::value as tag;

    each_field(field.bytes()?, |tag, field| {
        match (tag, field, &mut *value) {
            (tag::NULL, Field::Varint(_), _) => *value = Some(Value::Null),
            (tag::NUMBER, Field::Double(number), _) => *value = Some(Value::Number(number)),
            (tag::NULL | tag::NUMBER, ..) => return Err(MALFORMED),
            (tag::STRING, ..) => *value = Some(Value::Text(field.text()?)),
            (tag::BOOL, ..) => *value = Some(Value::Bool(field.bool()?)),
            // A message that comes twice is merged, not replaced.
            (tag::STRUCT, _, Some(Value::Map(map))) => merge_struct(field, map, depth + 1)?,
            (tag::LIST, _, Some(Value::List(items))) => merge_list(field, items, depth + 1)?,
            (tag::STRUCT, ..) => {
                let entries = count_entries(field)?;
                let mut map = Map::with_capacity(entries.min(MAX_INITIAL_CAPACITY));
                merge_struct(field, &mut map, depth + 1)?;
                *value = Some(Value::Map(map));
            }
            (tag::LIST, ..) => {
                let mut items = Vec::new();
                merge_list(field, &mut items, depth + 1)?;
                *value = Some(Value::List(items));
            }
            _ => {}
        }
        Ok(())
    })
}

/// How many fields a `Struct` has at its own level.
#[inline(always)]
fn count_entries(field: Field<'_>) -> Decoded<usize> {
    let mut count = 0;
    each_field(field.bytes()?, |_, _| {
        count += 1;
        Ok(())
    })?;
    Ok(count)
}

/// `depth` is how many lists and maps the items are in, this one included.
fn merge_list(field: Field<'_>, items: &mut Vec<Value>, depth: usize) -> Decoded<()> {
    if depth > MAX_VALUE_DEPTH {
        return Err(TOO_DEEP);
    }
    each_field(field.bytes()?, |tag, field| {
        if tag == tags::list_value::VALUES {
            let mut item = None;
            merge_value(field, &mut item, depth)?;
            items.push(item.ok_or(KINDLESS)?);
        }
        Ok(())
    })
}
