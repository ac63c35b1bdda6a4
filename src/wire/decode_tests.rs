//! Holds the hand-written decoder to prost's, on well-formed, repeated and damaged messages.

use fastrand::Rng;
use prost::Message;

use super::decode::{decode_batch, decode_check, decode_stream_item};
use super::v1;
use crate::model::request::{InvalidRequest, Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value};

fn text(rng: &mut Rng) -> Text {
    ["", "a", "b", "é", "department", &"long".repeat(40)][rng.usize(..6)].into()
}

fn texts(rng: &mut Rng) -> Vec<Text> {
    (0..rng.usize(..3)).map(|_| text(rng)).collect()
}

/// Null, inside this many lists.
fn nested(levels: usize) -> Value {
    (0..levels).fold(Value::Null, |inner, _| Value::List(vec![inner]))
}

/// A value of any kind. A few nest to either side of the limit.
fn value(rng: &mut Rng, depth: u8) -> Value {
    match rng.u8(..if depth < 3 { 13 } else { 8 }) {
        0 => Value::Null,
        1 | 2 => Value::Bool(rng.bool()),
        3 | 4 => Value::Number([0.0, -1.5, 1e300, f64::NAN][rng.usize(..4)]),
        5..=7 => Value::Text(text(rng)),
        8 | 9 => Value::List((0..rng.usize(..3)).map(|_| value(rng, depth + 1)).collect()),
        12 if rng.u8(..8) == 0 => nested(rng.usize(20..26)),
        _ => Value::Map(map(rng, depth + 1)),
    }
}

/// Most maps are small, and a few are large.
fn map(rng: &mut Rng, depth: u8) -> Map {
    if rng.u8(..40) == 0 {
        return (0..30)
            .map(|n| (n.to_string().into(), Value::Bool(rng.bool())))
            .collect();
    }
    (0..rng.usize(..4))
        .map(|_| (text(rng), value(rng, depth)))
        .collect()
}

fn encoded_request(rng: &mut Rng) -> Vec<u8> {
    let subject = Subject {
        kind: text(rng),
        id: text(rng),
        roles: texts(rng).into(),
        groups: texts(rng),
        attrs: map(rng, 0),
        membership: map(rng, 0),
    };
    let tags = texts(rng)
        .into_iter()
        .map(|key| (key, Value::Text(text(rng))))
        .collect();
    let resource = Resource {
        kind: text(rng),
        id: text(rng),
        attrs: map(rng, 0),
        tags,
    };
    let [action, tenant, application, request_id] = [(); 4].map(|()| rng.bool().then(|| text(rng)));
    Request {
        subject: rng.bool().then_some(subject),
        resource: rng.bool().then_some(resource),
        explain: rng.bool().then(|| rng.bool()),
        action,
        context: map(rng, 0),
        tenant,
        application,
        relationships: texts(rng),
        request_id,
        token: rng.bool().then(|| text(rng).as_str().into()),
        ..Request::default()
    }
    .to_wire()
    .encode_to_vec()
}

/// The message as it is, or else doubled, extended, cut off, or with one bit flipped.
fn damaged(rng: &mut Rng, mut bytes: Vec<u8>) -> Vec<u8> {
    match rng.u8(..6) {
        // Two messages in a row are one, merged.
        0 => bytes.extend(encoded_request(rng)),
        // Fields of a later version, in each wire type.
        1 => bytes.extend([
            0x50, 0x81, 0x01, 0x5d, 1, 2, 3, 4, 0x63, 0x08, 0x01, 0x64, 0x69, 1, 2, 3, 4, 5, 6, 7,
            8, 0xa2, 0x06, 0x01, 0xff,
        ]),
        2 => bytes.truncate(rng.usize(..=bytes.len())),
        3 | 4 if !bytes.is_empty() => {
            let at = rng.usize(..bytes.len());
            bytes[at] ^= 1 << rng.u8(..8);
        }
        _ => {}
    }
    bytes
}

/// A length-delimited field.
fn field(tag: u8, body: &[u8]) -> Vec<u8> {
    let mut bytes = vec![tag << 3 | 2];
    prost::encode_length_delimiter(body.len(), &mut bytes).unwrap();
    [&bytes, body].concat()
}

fn by_prost(bytes: &[u8]) -> Option<Request> {
    Request::from_wire(v1::CheckRequest::decode(bytes).ok()?).ok()
}

/// Whether the error is about one value. The decoder stops there, but prost goes on, and may find
/// that value replaced by a later one.
fn is_about_a_value(error: &InvalidRequest) -> bool {
    error.0.contains("nests deeper") || error.0.contains("no kind")
}

/// A check reads the same on its own, in a stream and in a batch, where it spoils nothing else.
fn assert_same_in_stream_and_batch(check: &[u8]) {
    assert_eq!(decode_stream_item(&field(1, check)), decode_check(check));

    let defaults = field(1, &field(2, b"a"));
    let bytes = [field(2, check), defaults, field(2, &[])].concat();
    let batch = decode_batch(&bytes, 2).unwrap();
    assert_eq!(batch.defaults.action.as_deref(), Some("a"));
    assert_eq!(batch.items, [decode_check(check), Ok(Request::default())]);
}

#[test]
fn the_decoder_reads_what_prost_reads_and_refuses_what_it_refuses() {
    let rng = &mut Rng::with_seed(1);
    let mut valid = 0;
    let mut invalid = 0;
    let mut stricter = 0;
    for _ in 0..20_000 {
        let bytes = encoded_request(rng);
        let bytes = damaged(rng, bytes);
        let wanted = by_prost(&bytes);
        match decode_check(&bytes) {
            Err(error) if wanted.is_some() && is_about_a_value(&error) => stricter += 1,
            got => assert_eq!(got.ok(), wanted, "{bytes:?}"),
        }
        assert_same_in_stream_and_batch(&bytes);
        match wanted {
            Some(_) => valid += 1,
            None => invalid += 1,
        }
    }
    assert!(stricter < 100, "{stricter} were refused that prost takes");
    assert!(
        valid > 4000 && invalid > 4000,
        "the cases are lopsided: {valid} are valid, and {invalid} are not"
    );
}

#[test]
fn the_limit_on_depth_is_the_same_in_both() {
    for (levels, is_taken) in [(23, true), (24, false)] {
        let request = Request {
            context: [("a".into(), nested(levels))].into_iter().collect(),
            ..Request::default()
        };
        let wire = request.to_wire();
        assert_eq!(decode_check(&wire.encode_to_vec()).is_ok(), is_taken);
        assert_eq!(Request::from_wire(wire).is_ok(), is_taken);
    }
}
