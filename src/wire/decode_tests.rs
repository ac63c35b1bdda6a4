//! Holds the hand-written decoder to prost's, on well-formed, repeated and damaged messages.

use fastrand::Rng;
use prost::Message;

use super::{decode_batch, decode_check, decode_stream_item, v1};
use crate::model::request::{Request, Resource, Subject};
use crate::model::text::Text;
use crate::model::value::{Map, Value};

fn text(rng: &mut Rng) -> Text {
    ["", "a", "b", "é", "department", &"long".repeat(40)][rng.usize(..6)].into()
}

fn texts(rng: &mut Rng) -> Vec<Text> {
    (0..rng.usize(..3)).map(|_| text(rng)).collect()
}

fn value(rng: &mut Rng, depth: u8) -> Value {
    match rng.u8(..if depth < 3 { 13 } else { 8 }) {
        0 => Value::Null,
        1 | 2 => Value::Bool(rng.bool()),
        3 | 4 => Value::Number([0.0, -1.5, 1e300, f64::NAN][rng.usize(..4)]),
        5..=7 => Value::Text(text(rng)),
        8 | 9 => Value::List((0..rng.usize(..3)).map(|_| value(rng, depth + 1)).collect()),
        12 if rng.u8(..8) == 0 => {
            (0..rng.usize(20..26)).fold(Value::Null, |inner, _| Value::List(vec![inner]))
        }
        _ => Value::Map(map(rng, depth + 1)),
    }
}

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
    let (subject, resource, explain) = (
        rng.bool().then_some(subject),
        rng.bool().then_some(resource),
        rng.bool().then(|| rng.bool()),
    );
    Request {
        subject,
        action,
        resource,
        context: map(rng, 0),
        tenant,
        application,
        relationships: texts(rng),
        request_id,
        explain,
        token: rng.bool().then(|| text(rng).as_str().into()),
        ..Request::default()
    }
    .to_wire()
    .encode_to_vec()
}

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

fn field(tag: u8, body: &[u8]) -> Vec<u8> {
    let mut bytes = vec![tag << 3 | 2];
    prost::encode_length_delimiter(body.len(), &mut bytes).unwrap();
    [&bytes, body].concat()
}

#[test]
fn the_decoder_reads_what_prost_reads_and_refuses_what_it_refuses() {
    let (rng, mut outcomes, mut replaced) = (&mut Rng::with_seed(1), [0, 0], 0);
    for _ in 0..20_000 {
        let bytes = encoded_request(rng);
        let bytes = damaged(rng, bytes);
        let wanted = v1::CheckRequest::decode(&bytes[..])
            .ok()
            .and_then(|request| Request::from_wire(request).ok());
        match decode_check(&bytes) {
            // prost would go on, and might find the value that is at fault replaced by a later one.
            Err(error)
                if ["nests deeper", "no kind"]
                    .iter()
                    .any(|it| error.0.contains(it))
                    && wanted.is_some() =>
            {
                replaced += 1
            }
            got => assert_eq!(got.ok(), wanted, "{bytes:?}"),
        }
        assert_eq!(decode_stream_item(&field(1, &bytes)), decode_check(&bytes));
        let batch = decode_batch(
            &[field(2, &bytes), field(1, b"\x12\x01a"), field(2, &[])].concat(),
            2,
        )
        .unwrap();
        assert_eq!(
            (batch.defaults.action.as_deref(), batch.items),
            (
                Some("a"),
                vec![decode_check(&bytes), Ok(Request::default())]
            )
        );
        outcomes[usize::from(wanted.is_some())] += 1;
    }
    assert!(replaced < 100, "{replaced} were refused that prost takes");
    assert!(
        outcomes.iter().all(|count| *count > 4000),
        "the cases are lopsided: {outcomes:?}"
    );
}

#[test]
fn the_limit_on_depth_is_the_same_in_both() {
    for (levels, is_taken) in [(23, true), (24, false)] {
        let nested = (0..levels).fold(Value::Null, |inner, _| Value::List(vec![inner]));
        let wire = Request {
            context: [("a".into(), nested)].into_iter().collect(),
            ..Request::default()
        }
        .to_wire();
        assert_eq!(
            (
                decode_check(&wire.encode_to_vec()).is_ok(),
                Request::from_wire(wire).is_ok()
            ),
            (is_taken, is_taken)
        );
    }
}
