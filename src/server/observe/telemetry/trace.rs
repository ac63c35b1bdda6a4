//! The trace that a call is part of, from a W3C `traceparent` header.

use jiff::Timestamp;

use crate::server::method::Method;

#[derive(Clone, Copy)]
pub struct Trace {
    pub id: u128,
    /// The caller's span, or 0 if the trace starts here.
    pub parent: u64,
    /// Set if the call gets a span of its own: what it is, and when it began.
    pub span: Option<(Method, Timestamp)>,
}

/// The value of each lowercase hexadecimal digit, and 255 for any other byte.
static DIGITS: [u8; 256] = {
    let (mut digits, mut value) = ([u8::MAX; 256], 0);
    while value < 16 {
        digits[b"0123456789abcdef"[value] as usize] = value as u8;
        value += 1;
    }
    digits
};

/// One that is repeated is malformed.
pub fn traceparent(headers: &http::HeaderMap) -> Option<&[u8]> {
    let mut values = headers
        .get_all(const { http::HeaderName::from_static("traceparent") })
        .into_iter();
    values
        .next()
        .filter(|_| values.next().is_none())
        .map(http::HeaderValue::as_bytes)
}

/// The trace's id, the caller's span, and whether the caller has sampled it. `None` if the header is malformed.
pub fn parse_traceparent(header: &[u8]) -> Option<(u128, u64, bool)> {
    let (known, more) = header.split_at_checked(55)?;
    let number = |from: usize, to: usize| {
        // Without a branch for each digit, which random ids would keep the processor from predicting.
        let (number, all) = known[from..to]
            .iter()
            .map(|byte| DIGITS[usize::from(*byte)])
            .fold((0_u64, 0), |(number, all), digit| {
                (number << 4 | u64::from(digit), all | digit)
            });
        (all < 16).then_some(number)
    };
    let id = u128::from(number(3, 19)?) << 64 | u128::from(number(19, 35)?);
    let (version, parent, flags) = (number(0, 2)?, number(36, 52)?, number(53, 55)?);
    // A later version may have more fields.
    let ends_well = more.first().is_none_or(|byte| *byte == b'-' && version > 0);
    let is_valid = ends_well
        && version < 0xff
        && id != 0
        && parent != 0
        && [2, 35, 52].iter().all(|at| known[*at] == b'-');
    is_valid.then_some((id, parent, flags & 1 == 1))
}
