//! The trace that a call is part of, from a W3C `traceparent` header.

use jiff::Timestamp;

use crate::server::method::Method;

/// A call's place in a trace.
#[derive(Clone, Copy)]
pub struct Trace {
    pub id: u128,
    /// The id of the caller's span, or 0 if the trace starts here.
    pub parent: u64,
    /// Set if the call is sampled, and so gets a span of its own.
    pub span: Option<OpenSpan>,
}

/// A span that has begun.
#[derive(Clone, Copy)]
pub struct OpenSpan {
    pub method: Method,
    pub began: Timestamp,
}

/// What a `traceparent` header says.
#[derive(Clone, Copy)]
pub struct Parent {
    pub trace_id: u128,
    pub span_id: u64,
    pub is_sampled: bool,
}

/// The `traceparent` header. One that is repeated is malformed.
pub fn traceparent(headers: &http::HeaderMap) -> Option<&[u8]> {
    let name = const { http::HeaderName::from_static("traceparent") };
    let mut values = headers.get_all(name).into_iter();
    match (values.next(), values.next()) {
        (Some(only), None) => Some(only.as_bytes()),
        _ => None,
    }
}

impl Parent {
    /// Reads `VERSION-TRACE-SPAN-FLAGS`, with 2, 32, 16 and 2 digits. `None` if it is malformed.
    pub fn parse(header: &[u8]) -> Option<Self> {
        let (fields, more) = header.split_at_checked(55)?;
        if [fields[2], fields[35], fields[52]] != [b'-'; 3] {
            return None;
        }
        let version = hexadecimal(&fields[0..2])?;
        let trace_id = u128::from(hexadecimal(&fields[3..19])?) << 64
            | u128::from(hexadecimal(&fields[19..35])?);
        let span_id = hexadecimal(&fields[36..52])?;
        let flags = hexadecimal(&fields[53..55])?;
        // A later version may have more fields.
        let ends_well = more.is_empty() || version > 0 && more[0] == b'-';
        if !ends_well || version == 0xff || trace_id == 0 || span_id == 0 {
            return None;
        }
        Some(Self {
            trace_id,
            span_id,
            is_sampled: flags & 1 == 1,
        })
    }

    /// The caller's trace, to which sayso adds no span.
    pub fn without_span(self) -> Trace {
        Trace {
            id: self.trace_id,
            parent: self.span_id,
            span: None,
        }
    }
}

/// The value of each lowercase hexadecimal digit, and 255 for any other byte.
static DIGITS: [u8; 256] = {
    let mut digits = [u8::MAX; 256];
    let mut value = 0;
    while value < 16 {
        digits[b"0123456789abcdef"[value] as usize] = value as u8;
        value += 1;
    }
    digits
};

/// Reads up to 16 digits. There is no branch for each, since random ids would keep the processor
/// from predicting it.
fn hexadecimal(text: &[u8]) -> Option<u64> {
    let mut number = 0_u64;
    let mut all_bits = 0;
    for byte in text {
        let digit = DIGITS[usize::from(*byte)];
        number = number << 4 | u64::from(digit);
        all_bits |= digit;
    }
    (all_bits < 16).then_some(number)
}
