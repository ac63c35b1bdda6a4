//! Checks, read from protobuf straight into the model.
//!
//! prost would first build a tree map of owned strings for each `Struct`, which costs more than deciding does.
//! This reads the same wire format by the same rules, and a property test holds it to prost's result.

use ascii::AsciiStr;
use prost::Message;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};

use super::v1;
use crate::model::request::{Batch, InvalidRequest, MAX_VALUE_DEPTH, Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value};

/// No decoder follows messages deeper.
const MAX_MESSAGE_DEPTH: usize = 100;

#[inline]
pub fn decode_check(bytes: &[u8]) -> Result<Request, InvalidRequest> {
    let mut item = Ok(Request::default());
    fill(&mut item, bytes);
    item
}

/// In place, since a request is large to move.
fn fill(item: &mut Result<Request, InvalidRequest>, bytes: &[u8]) {
    if let Ok(Err(flaw)) = item.as_mut().map(|request| merge_check(bytes, request)) {
        *item = Err(flaw.explain(|| v1::CheckRequest::decode(bytes).ok()));
    }
}

pub fn decode_stream_item(bytes: &[u8]) -> Result<Request, InvalidRequest> {
    let mut request = Request::default();
    each_field(bytes, |tag, field| {
        if tag == 1 {
            merge_check(field.bytes()?, &mut request)
        } else {
            Ok(())
        }
    })
    .map_err(|flaw| flaw.explain(|| v1::CheckStreamRequest::decode(bytes).ok()?.check))?;
    Ok(request)
}

/// An item that cannot be read spoils no other.
pub fn decode_batch(bytes: &[u8], max_items: usize) -> Result<Batch, InvalidRequest> {
    // A batch's defaults have the number of a stream's check, so that message reads them without the items.
    let (mut defaults, mut count) = (Request::default(), 0);
    each_field(bytes, |tag, field| match tag {
        1 => merge_check(field.bytes()?, &mut defaults),
        2 => field.bytes().map(|_| count += 1),
        _ => Ok(()),
    })
    .map_err(|flaw| flaw.explain(|| v1::CheckStreamRequest::decode(bytes).ok()?.check))?;
    if count > max_items {
        return Err(InvalidRequest(format!(
            "checks has {count} items, past the limit of {max_items} for a batch"
        )));
    }
    let mut items: Vec<_> = (0..count).map(|_| Ok(Request::default())).collect();
    let mut unfilled = items.iter_mut();
    each_field(bytes, |tag, field| {
        if tag == 2 {
            fill(unfilled.next().ok_or(MALFORMED)?, field.bytes()?);
        }
        Ok(())
    })
    .map_err(|flaw| flaw.explain(|| None))?;
    Ok(Batch { defaults, items })
}

/// Counts the fields of a message at every depth, without knowing its type. Text that happens to read as a message
/// is counted as one, which only makes the count too high.
pub fn count_fields(bytes: &[u8], depth: usize) -> usize {
    let mut count = 0;
    // A message that is cut off is still decoded up to that point, and text very seldom starts like one.
    let _ = each_field(bytes, |_, field| {
        count += 1;
        match field {
            Field::Bytes(inner) if depth < MAX_MESSAGE_DEPTH => {
                count += count_fields(inner, depth + 1)
            }
            _ => {}
        }
        Ok(())
    });
    count
}

/// Small, because every step of decoding returns one.
#[derive(Clone, Copy)]
struct Flaw {
    kind: FlawKind,
    /// The field of the request, as soon as that is known.
    field: Option<&'static &'static str>,
}

#[derive(Clone, Copy)]
enum FlawKind {
    Malformed,
    TooDeep,
    Kindless,
}

const MALFORMED: Flaw = Flaw {
    kind: FlawKind::Malformed,
    field: None,
};
const TOO_DEEP: Flaw = Flaw {
    kind: FlawKind::TooDeep,
    field: None,
};
const KINDLESS: Flaw = Flaw {
    kind: FlawKind::Kindless,
    field: None,
};
type Read<T> = Result<T, Flaw>;

impl Flaw {
    /// To name a key, the check is read once more by prost, so that the quick way need not keep track.
    #[cold]
    fn explain(self, check: impl FnOnce() -> Option<v1::CheckRequest>) -> InvalidRequest {
        let field = self.field.unwrap_or(&"the request");
        match self.kind {
            FlawKind::Malformed => InvalidRequest(format!(
                "{field} is not valid protobuf, or holds text that is not UTF-8"
            )),
            FlawKind::TooDeep => InvalidRequest::too_deep(field),
            FlawKind::Kindless => {
                let named = check().and_then(|check| Request::from_wire(check).err());
                named.unwrap_or_else(|| InvalidRequest::kindless(&format!("a value of {field}")))
            }
        }
    }
}

fn within(field: &'static &'static str, read: Read<()>) -> Read<()> {
    read.map_err(|flaw| Flaw {
        field: flaw.field.or(Some(field)),
        ..flaw
    })
}

#[derive(Clone, Copy)]
enum Field<'a> {
    Varint(u64),
    Double(f64),
    Bytes(&'a [u8]),
    Other,
}

impl<'a> Field<'a> {
    #[inline]
    fn bytes(self) -> Read<&'a [u8]> {
        if let Self::Bytes(bytes) = self {
            Ok(bytes)
        } else {
            Err(MALFORMED)
        }
    }

    #[inline(always)]
    fn text(self) -> Read<Text> {
        self.str().map(Text::new)
    }

    #[inline(always)]
    fn str(self) -> Read<&'a str> {
        // For a short name, the general check of UTF-8 takes four times as long.
        match AsciiStr::from_ascii(self.bytes()?) {
            Ok(ascii) => Ok(ascii.as_str()),
            Err(_) => str::from_utf8(self.bytes()?).map_err(|_| MALFORMED),
        }
    }

    fn flag(self) -> Read<bool> {
        if let Self::Varint(number) = self {
            Ok(number != 0)
        } else {
            Err(MALFORMED)
        }
    }
}

#[inline(always)]
fn each_field<'a>(
    mut bytes: &'a [u8],
    mut visit: impl FnMut(u32, Field<'a>) -> Read<()>,
) -> Read<()> {
    while !bytes.is_empty() {
        let (tag, field) = match *bytes {
            // Nearly every field is a short string or message with a small number.
            [key @ 8..0x80, length @ 0..0x80, ref rest @ ..]
                if key & 7 == WireType::LengthDelimited as u8 =>
            {
                let body;
                (body, bytes) = rest.split_at_checked(length.into()).ok_or(MALFORMED)?;
                (u32::from(key >> 3), Field::Bytes(body))
            }
            _ => any_field(&mut bytes).ok_or(MALFORMED)?,
        };
        visit(tag, field)?;
    }
    Ok(())
}

fn any_field<'a>(bytes: &mut &'a [u8]) -> Option<(u32, Field<'a>)> {
    let (tag, wire_type) = decode_key(bytes).ok()?;
    let field = match wire_type {
        WireType::Varint => Field::Varint(decode_varint(bytes).ok()?),
        WireType::SixtyFourBit => {
            Field::Double(f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))
        }
        WireType::LengthDelimited => {
            let length = decode_varint(bytes).ok()?.try_into().ok()?;
            Field::Bytes(bytes.split_off(..length)?)
        }
        _ => skip_field(wire_type, tag, bytes, DecodeContext::default())
            .ok()
            .map(|()| Field::Other)?,
    };
    Some((tag, field))
}

fn merge_check(bytes: &[u8], request: &mut Request) -> Read<()> {
    let set =
        |slot: &mut Option<Text>, field: Field<'_>| field.text().map(|text| *slot = Some(text));
    each_field(bytes, |tag, field| match tag {
        1 => within(
            &"subject",
            merge_subject(field, request.subject.get_or_insert_default()),
        ),
        2 => within(&"action", set(&mut request.action, field)),
        3 => within(
            &"resource",
            merge_resource(field, request.resource.get_or_insert_default()),
        ),
        4 => within(&"context", merge_struct(field, &mut request.context, 1)),
        5 => within(&"tenant", set(&mut request.tenant, field)),
        6 => within(&"application", set(&mut request.application, field)),
        7 => within(
            &"relationships",
            field.text().map(|text| request.relationships.push(text)),
        ),
        8 => within(&"request_id", set(&mut request.request_id, field)),
        9 => within(
            &"explain",
            field.flag().map(|flag| request.explain = Some(flag)),
        ),
        10 => within(
            &"token",
            field.str().map(|text| request.token = Some(text.into())),
        ),
        _ => Ok(()),
    })
}

fn merge_subject(field: Field<'_>, subject: &mut Subject) -> Read<()> {
    each_field(field.bytes()?, |tag, field| match tag {
        1 => within(
            &"subject.type",
            field.text().map(|text| subject.kind = text),
        ),
        2 => within(&"subject.id", field.text().map(|text| subject.id = text)),
        3 => within(
            &"subject.roles",
            field.text().map(|text| subject.roles.push(text)),
        ),
        4 => within(
            &"subject.groups",
            field.text().map(|text| subject.groups.push(text)),
        ),
        5 => within(&"subject.attrs", merge_struct(field, &mut subject.attrs, 1)),
        6 => within(
            &"subject.membership",
            merge_struct(field, &mut subject.membership, 1),
        ),
        _ => Ok(()),
    })
}

fn merge_resource(field: Field<'_>, resource: &mut Resource) -> Read<()> {
    each_field(field.bytes()?, |tag, field| match tag {
        1 => within(
            &"resource.type",
            field.text().map(|text| resource.kind = text),
        ),
        2 => within(&"resource.id", field.text().map(|text| resource.id = text)),
        3 => within(
            &"resource.attrs",
            merge_struct(field, &mut resource.attrs, 1),
        ),
        4 => within(
            &"resource.tags",
            merge_entry(
                field,
                &mut resource.tags,
                Some("".into()),
                |field, value| field.text().map(|text| *value = Some(Value::Text(text))),
            ),
        ),
        _ => Ok(()),
    })
}

fn merge_struct(field: Field<'_>, map: &mut Map, depth: usize) -> Read<()> {
    if depth > MAX_VALUE_DEPTH {
        return Err(TOO_DEEP);
    }
    each_field(field.bytes()?, |tag, field| match tag {
        1 => match short_scalar_entry(field.bytes()?) {
            Some((key, value)) => Field::Bytes(key).text().map(|key| map.insert(key, value)),
            None => merge_entry(field, map, None, |field, value| {
                merge_value(field, value, depth)
            }),
        },
        _ => Ok(()),
    })
}

/// Nearly every entry is a short key and then a short string, a number or a boolean, and nothing else.
#[inline(always)]
fn short_scalar_entry(entry: &[u8]) -> Option<(&[u8], Value)> {
    let [0x0a, length @ 0..0x80, ref rest @ ..] = *entry else {
        return None;
    };
    let (key, &[0x12, length @ 0..0x80, ref value @ ..]) = rest.split_at_checked(length.into())?
    else {
        return None;
    };
    let value = match *value {
        _ if value.len() != usize::from(length) => return None,
        [0x11, ref bits @ ..] => Value::Number(f64::from_le_bytes(bits.try_into().ok()?)),
        [0x1a, length, ref text @ ..] if text.len() == usize::from(length) => {
            Value::Text(Field::Bytes(text).text().ok()?)
        }
        [0x20, flag @ 0..0x80] => Value::Bool(flag != 0),
        _ => return None,
    };
    Some((key, value))
}

#[inline(never)]
fn merge_entry(
    field: Field<'_>,
    map: &mut Map,
    mut value: Option<Value>,
    merge: impl Fn(Field<'_>, &mut Option<Value>) -> Read<()>,
) -> Read<()> {
    let mut key = Text::const_new("");
    each_field(field.bytes()?, |tag, field| match tag {
        1 => field.text().map(|text| key = text),
        2 => merge(field, &mut value),
        _ => Ok(()),
    })?;
    map.insert(key, value.ok_or(KINDLESS)?);
    Ok(())
}

/// `depth` is that of the list or map that the value is in.
fn merge_value(field: Field<'_>, value: &mut Option<Value>, depth: usize) -> Read<()> {
    each_field(field.bytes()?, |tag, field| {
        match (tag, field, &mut *value) {
            (1, Field::Varint(_), _) => *value = Some(Value::Null),
            (2, Field::Double(number), _) => *value = Some(Value::Number(number)),
            (1 | 2, ..) => return Err(MALFORMED),
            (3, ..) => *value = Some(Value::Text(field.text()?)),
            (4, ..) => *value = Some(Value::Bool(field.flag()?)),
            // A message that comes twice is merged, not replaced.
            (5, _, Some(Value::Map(map))) => merge_struct(field, map, depth + 1)?,
            (6, _, Some(Value::List(items))) => merge_list(field, items, depth + 1)?,
            (5, ..) => {
                let mut count = 0;
                each_field(field.bytes()?, |_, _| {
                    count += 1;
                    Ok(())
                })?;
                let mut map = Map::with_capacity(count.min(8));
                merge_struct(field, &mut map, depth + 1)?;
                *value = Some(Value::Map(map));
            }
            (6, ..) => {
                let mut items = Vec::new();
                merge_list(field, &mut items, depth + 1)?;
                *value = Some(Value::List(items));
            }
            _ => {}
        }
        Ok(())
    })
}

fn merge_list(field: Field<'_>, items: &mut Vec<Value>, depth: usize) -> Read<()> {
    if depth > MAX_VALUE_DEPTH {
        return Err(TOO_DEEP);
    }
    each_field(field.bytes()?, |tag, field| {
        if tag == 1 {
            let mut item = None;
            merge_value(field, &mut item, depth)?;
            items.push(item.ok_or(KINDLESS)?);
        }
        Ok(())
    })
}
