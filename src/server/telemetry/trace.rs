//! The trace that a call is part of, from a W3C `traceparent` header.

use jiff::Timestamp;

use crate::server::metrics::Method;

#[derive(Clone, Copy)]
pub struct Trace {
    pub id: u128,
    /// The caller's span, or 0 if the trace starts here.
    pub parent: u64,
    /// Set if the call gets a span of its own: what it is, and when it began.
    pub span: Option<(Method, Timestamp)>,
}

/// One that is repeated is malformed.
pub fn traceparent(headers: &http::HeaderMap) -> Option<&[u8]> {
    let mut values = headers.get_all(const { http::HeaderName::from_static("traceparent") }).into_iter();
    values.next().filter(|_| values.next().is_none()).map(http::HeaderValue::as_bytes)
}

/// The trace's id, the caller's span, and whether the caller has sampled it. `None` if the header is malformed.
pub fn parse_traceparent(header: &[u8]) -> Option<(u128, u64, bool)> {
    let (known, more) = header.split_at_checked(55)?;
    let number = |from: usize, to: usize| {
        let digit = |byte: &u8| char::from(*byte).to_digit(16).filter(|_| !byte.is_ascii_uppercase());
        known[from..to].iter().try_fold(0_u128, |number, byte| Some(number << 4 | u128::from(digit(byte)?)))
    };
    let (version, id, parent, flags) = (number(0, 2)?, number(3, 35)?, number(36, 52)?, number(53, 55)?);
    // A later version may have more fields.
    let ends_well = more.first().is_none_or(|byte| *byte == b'-' && version > 0);
    let is_valid =
        ends_well && version < 0xff && id != 0 && parent != 0 && [2, 35, 52].iter().all(|at| known[*at] == b'-');
    is_valid.then_some((id, parent as u64, flags & 1 == 1))
}
