//! Decisions, written straight to protobuf.
//!
//! This is written by hand because it runs for every check. Building a generated message first
//! would copy every name, which costs about as much as deciding does. The format is described
//! in `fields`.
//!
//! INVARIANT: the bytes are those that prost would write: fields in the order of their tags, and
//! none for a zero or an empty string. A property test below holds them to that.

use prost::Message;
use prost::encoding::{WireType, encode_varint};

use super::answers::check_response;
use super::enums::via_parts;
use super::fields::{ONE_BYTE, short_key};
use super::tags;
use crate::model::answer::{Decision, Extras};

/// gRPC puts a prefix before each message: a byte that says whether it is compressed, and its
/// length in four.
pub const PREFIX_BYTES: usize = 5;
/// Enough for most answers.
const ANSWER_BYTES: usize = 128;

/// One message, after space for its prefix, so that framing it takes no copy.
pub struct Encoded(Vec<u8>);

impl<M: Message> From<M> for Encoded {
    fn from(message: M) -> Self {
        let mut encoded = Self::with_capacity(message.encoded_len());
        message.encode_raw(&mut encoded.0);
        encoded
    }
}

impl Encoded {
    fn with_capacity(message_bytes: usize) -> Self {
        let mut bytes = Vec::with_capacity(PREFIX_BYTES + message_bytes);
        bytes.extend([0; PREFIX_BYTES]);
        Self(bytes)
    }

    /// An empty message, which `count` ordinary answers will fit without growing it.
    pub fn for_answers(count: usize) -> Self {
        Self::with_capacity(count * ANSWER_BYTES)
    }

    /// The message without its prefix.
    pub fn message(&self) -> &[u8] {
        &self.0[PREFIX_BYTES..]
    }

    /// The message with a prefix that says it is not compressed. `None` if it is too long for one.
    pub fn framed(mut self) -> Option<Vec<u8>> {
        let length = u32::try_from(self.message().len()).ok()?;
        self.0[1..PREFIX_BYTES].copy_from_slice(&length.to_be_bytes());
        Some(self.0)
    }

    /// Writes the fields of a `CheckResponse`.
    pub fn answer(&mut self, decision: Decision<'_>, revision: &str, request_id: &str) {
        use tags::check_response as tag;

        let Extras {
            obligations,
            challenge,
            message,
            errors,
            trace,
        } = decision.extras();
        // Few answers have any of these, so they are left to prost.
        if !obligations.is_empty() || !errors.is_empty() || !trace.is_empty() {
            return check_response(decision, revision, request_id).encode_raw(&mut self.0);
        }
        self.write_small(tag::ALLOWED, i32::from(decision.allowed));
        self.write_small(tag::REASON, decision.reason.to_wire());
        self.write_text(tag::POLICY_ID, &decision.policy_id);
        self.write_text(tag::RULE_ID, &decision.rule_id);
        if let Some((kind, name)) = decision.via.as_ref().map(via_parts) {
            self.write_delimited(tag::VIA, |via| {
                via.write_small(tags::via::KIND, kind.into());
                via.write_text(tags::via::NAME, name);
            });
        }
        self.write_text(tag::CHALLENGE, challenge);
        self.write_text(tag::REVISION, revision);
        self.write_text(tag::REQUEST_ID, request_id);
        self.write_text(tag::MESSAGE, message);
    }

    /// Writes the `result` of a `CheckStreamResponse`, or one of the `results` of a
    /// `BatchCheckResponse`.
    pub fn result(&mut self, decision: Decision<'_>, revision: &str, request_id: &str) {
        self.write_delimited(tags::batch_response::RESULTS, |result| {
            result.answer(decision, revision, request_id)
        });
    }

    /// Writes the last field of a `BatchCheckResponse`.
    pub fn batch_revision(&mut self, revision: &str) {
        self.write_text(tags::batch_response::REVISION, revision);
    }

    /// Writes a boolean or an enum. INVARIANT: `number` is from 0 to 127, and so takes one byte.
    #[inline(always)]
    fn write_small(&mut self, tag: u8, number: i32) {
        if number != 0 {
            self.0
                .extend([short_key(tag, WireType::Varint), number as u8]);
        }
    }

    #[inline(always)]
    fn write_text(&mut self, tag: u8, text: &str) {
        if !text.is_empty() {
            self.write_delimited(tag, |field| field.0.extend_from_slice(text.as_bytes()));
        }
    }

    /// Writes a string or an inner message. Its length comes first and is known last. That nearly
    /// always takes one byte, so one is left for it.
    #[inline(always)]
    fn write_delimited(&mut self, tag: u8, write_body: impl FnOnce(&mut Self)) {
        self.0
            .extend([short_key(tag, WireType::LengthDelimited), 0]);
        let start = self.0.len();
        write_body(self);
        let length = self.0.len() - start;
        if length < usize::from(ONE_BYTE) {
            self.0[start - 1] = length as u8;
        } else {
            self.write_long_length(start - 1, length);
        }
    }

    /// Replaces the byte at `index` with a length that takes more than one.
    #[cold]
    fn write_long_length(&mut self, index: usize, length: usize) {
        let mut varint = Vec::new();
        encode_varint(length as u64, &mut varint);
        self.0.splice(index..=index, varint);
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::model::answer::{Reason, Via};
    use crate::model::policy::Obligation;
    use crate::wire::v1;

    /// Text of a length on either side of what one byte can say.
    fn text(rng: &mut Rng) -> String {
        let unit = ["", "a", "é"][rng.usize(..3)];
        unit.repeat([1, 20, 127, 128, 20_000][rng.usize(..5)])
    }

    fn decision(rng: &mut Rng) -> Decision<'static> {
        let reason = [Reason::Matched, Reason::NoMatch, Reason::InvalidToken][rng.usize(..3)];
        let via = match rng.u8(..5) {
            0 => Some(Via::Everyone),
            1 => Some(Via::Direct(text(rng).into())),
            2 => Some(Via::Role(text(rng).into())),
            3 => Some(Via::Group(text(rng).into())),
            _ => None,
        };
        let mut extras = Extras {
            challenge: text(rng).into(),
            message: text(rng),
            ..Extras::default()
        };
        if rng.u8(..8) == 0 {
            extras.obligations.push(Obligation {
                kind: text(rng).into(),
                attrs: Default::default(),
            });
        }
        Decision {
            policy_id: text(rng).into(),
            rule_id: text(rng).into(),
            via,
            extras: rng.bool().then(|| extras.into()),
            ..Decision::new(reason)
        }
    }

    #[test]
    fn the_bytes_are_those_that_prost_writes() {
        let rng = &mut Rng::with_seed(1);
        for _ in 0..4000 {
            let decision = decision(rng);
            let revision = text(rng);
            let id = text(rng);
            let mut encoded = Encoded::for_answers(1);
            encoded.result(decision.clone(), &revision, &id);
            encoded.result(decision.clone(), &revision, &id);
            encoded.batch_revision(&revision);
            let wanted = v1::BatchCheckResponse {
                results: vec![check_response(decision, &revision, &id); 2],
                revision,
            };
            assert!(encoded.message() == wanted.encode_to_vec(), "{wanted:?}");
        }
    }
}
