//! Decisions, written straight to protobuf.
//!
//! Building a generated message first would copy every name, which costs about as much as deciding does.
//! A property test holds the bytes to prost's.

use prost::Message;
use prost::encoding::{WireType, encode_varint};

use super::answers::{check_response, via_parts};
use crate::model::answer::{Decision, Extras};

/// A gRPC message has a flag and its length before it.
pub const PREFIX_BYTES: usize = 5;
/// Enough for most answers.
const ANSWER_BYTES: usize = 128;

/// One message, with room for its prefix.
pub struct Encoded(Vec<u8>);

impl<M: Message> From<M> for Encoded {
    fn from(message: M) -> Self {
        let mut encoded = Self::with_room(message.encoded_len());
        message.encode_raw(&mut encoded.0);
        encoded
    }
}

impl Encoded {
    fn with_room(bytes: usize) -> Self {
        let mut all = Vec::with_capacity(PREFIX_BYTES + bytes);
        all.extend([0; PREFIX_BYTES]);
        Self(all)
    }

    pub fn for_answers(count: usize) -> Self {
        Self::with_room(count * ANSWER_BYTES)
    }

    pub fn message(&self) -> &[u8] {
        &self.0[PREFIX_BYTES..]
    }

    /// With the prefix of a message that is not compressed. `None` if it is too long to have one.
    pub fn framed(mut self) -> Option<Vec<u8>> {
        let length = u32::try_from(self.message().len()).ok()?;
        self.0[1..PREFIX_BYTES].copy_from_slice(&length.to_be_bytes());
        Some(self.0)
    }

    /// The fields of a `CheckResponse`.
    pub fn answer(&mut self, decision: Decision<'_>, revision: &str, request_id: &str) {
        let Decision {
            allowed,
            reason,
            policy_id,
            rule_id,
            via,
            ..
        } = &decision;
        let Extras {
            obligations,
            challenge,
            message,
            errors,
            trace,
        } = decision.extras();
        if !(obligations.is_empty() && errors.is_empty() && trace.is_empty()) {
            return check_response(decision, revision, request_id).encode_raw(&mut self.0);
        }
        self.number(1, i32::from(*allowed));
        self.number(2, reason.to_wire());
        self.text(3, policy_id);
        self.text(4, rule_id);
        if let Some((kind, name)) = via.as_ref().map(via_parts) {
            self.inner(5, |via| {
                via.number(1, kind.into());
                via.text(2, name);
            });
        }
        self.text(7, challenge);
        self.text(9, revision);
        self.text(10, request_id);
        self.text(12, message);
    }

    /// The `result` of a `CheckStreamResponse`, or one of the `results` of a `BatchCheckResponse`.
    pub fn result(&mut self, decision: Decision<'_>, revision: &str, request_id: &str) {
        self.inner(1, |result| result.answer(decision, revision, request_id));
    }

    /// The last field of a `BatchCheckResponse`.
    pub fn batch_revision(&mut self, revision: &str) {
        self.text(2, revision);
    }

    #[inline(always)]
    fn number(&mut self, tag: u8, small: i32) {
        if small != 0 {
            self.0
                .extend([tag << 3 | WireType::Varint as u8, small as u8]);
        }
    }

    #[inline(always)]
    fn text(&mut self, tag: u8, text: &str) {
        if !text.is_empty() {
            self.inner(tag, |field| field.0.extend_from_slice(text.as_bytes()));
        }
    }

    /// The length comes first and is known last. It nearly always takes one byte.
    #[inline(always)]
    fn inner(&mut self, tag: u8, write: impl FnOnce(&mut Self)) {
        self.0
            .extend([tag << 3 | WireType::LengthDelimited as u8, 0]);
        let start = self.0.len();
        write(self);
        match self.0.len() - start {
            length @ ..0x80 => self.0[start - 1] = length as u8,
            length => self.widen(start - 1, length),
        }
    }

    #[cold]
    fn widen(&mut self, at: usize, length: usize) {
        let mut digits = Vec::new();
        encode_varint(length as u64, &mut digits);
        self.0.splice(at..=at, digits);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::answer::{Reason, Via};
    use crate::model::policy::Obligation;
    use crate::wire::v1;

    #[test]
    fn the_bytes_are_those_that_prost_writes() {
        let rng = &mut fastrand::Rng::with_seed(1);
        let text = || {
            ["", "a", "é"][fastrand::usize(..3)]
                .repeat([1, 20, 127, 128, 20_000][fastrand::usize(..5)])
        };
        fastrand::seed(2);
        for _ in 0..4000 {
            let vias = [
                Via::Everyone,
                Via::Direct(text().into()),
                Via::Role(text().into()),
                Via::Group(text().into()),
            ];
            let obligation = || Obligation {
                kind: text().into(),
                attrs: Default::default(),
            };
            let extras = Extras {
                obligations: Vec::from_iter((rng.u8(..8) == 0).then(obligation)),
                challenge: text().into(),
                message: text(),
                ..Extras::default()
            };
            let decision = Decision {
                policy_id: text().into(),
                rule_id: text().into(),
                via: vias.into_iter().nth(rng.usize(..5)),
                extras: rng.bool().then(|| extras.into()),
                ..Decision::new(
                    [Reason::Matched, Reason::NoMatch, Reason::InvalidToken][rng.usize(..3)],
                )
            };
            let (revision, id, mut encoded) = (text(), text(), Encoded::for_answers(1));
            (0..2).for_each(|_| encoded.result(decision.clone(), &revision, &id));
            encoded.batch_revision(&revision);
            let wanted = v1::BatchCheckResponse {
                results: vec![check_response(decision, &revision, &id); 2],
                revision,
            };
            assert!(encoded.message() == wanted.encode_to_vec(), "{wanted:?}");
        }
    }
}
