//! Protobuf's wire format, read without allocating.
//!
//! A message is a run of fields. Each starts with a key, which holds its tag (the field's number)
//! and its wire type. Strings and inner messages then have their length and their bytes. So
//! `12 04 72 65 61 64` is tag 2, length-delimited, four bytes, `read`. Keys and lengths are
//! varints, which take a single byte if they are below `0x80`.

use ascii::AsciiStr;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};

use crate::model::text::Text;

/// No decoder follows messages deeper.
const MAX_MESSAGE_DEPTH: usize = 100;
/// The low bits of a key are the wire type, and the rest the tag.
const WIRE_TYPE_BITS: u32 = 3;
const WIRE_TYPE_MASK: u8 = (1 << WIRE_TYPE_BITS) - 1;
/// The least key that is valid, since tags start at 1.
const FIRST_KEY: u8 = 1 << WIRE_TYPE_BITS;
/// A varint below this is a single byte.
pub const ONE_BYTE: u8 = 0x80;

/// The key of a field whose tag is at most 15, and so fits in one byte.
pub const fn short_key(tag: u8, wire_type: WireType) -> u8 {
    tag << WIRE_TYPE_BITS | wire_type as u8
}

/// Why a request cannot be read. It is small, because every step of decoding may return one.
#[derive(Clone, Copy)]
pub struct DecodeError {
    pub kind: DecodeErrorKind,
    /// The name of the request's field, as soon as that is known. The second reference makes it
    /// one word and not two.
    pub field: Option<&'static &'static str>,
}

#[derive(Clone, Copy)]
pub enum DecodeErrorKind {
    /// It is not protobuf, a field has the wrong wire type, or text is not UTF-8.
    Malformed,
    /// Lists and maps nest past the limit.
    TooDeep,
    /// A `google.protobuf.Value` has none of its kinds set.
    Kindless,
}

pub const MALFORMED: DecodeError = DecodeError {
    kind: DecodeErrorKind::Malformed,
    field: None,
};
pub const TOO_DEEP: DecodeError = DecodeError {
    kind: DecodeErrorKind::TooDeep,
    field: None,
};
pub const KINDLESS: DecodeError = DecodeError {
    kind: DecodeErrorKind::Kindless,
    field: None,
};

pub type Decoded<T> = Result<T, DecodeError>;

/// The value of one field, as far as its wire type tells.
#[derive(Clone, Copy)]
pub enum Field<'a> {
    Varint(u64),
    Double(f64),
    /// A string, or an inner message.
    Bytes(&'a [u8]),
    /// Of a wire type that no field of a check has. It has been skipped.
    Other,
}

/// Each method fails if the field has another type than it asks for.
impl<'a> Field<'a> {
    #[inline]
    pub fn bytes(self) -> Decoded<&'a [u8]> {
        match self {
            Self::Bytes(bytes) => Ok(bytes),
            _ => Err(MALFORMED),
        }
    }

    #[inline(always)]
    pub fn text(self) -> Decoded<Text> {
        self.str().map(Text::new)
    }

    #[inline(always)]
    pub fn str(self) -> Decoded<&'a str> {
        // For a short name, the general check of UTF-8 takes four times as long.
        match AsciiStr::from_ascii(self.bytes()?) {
            Ok(ascii) => Ok(ascii.as_str()),
            Err(_) => str::from_utf8(self.bytes()?).map_err(|_| MALFORMED),
        }
    }

    #[inline]
    pub fn bool(self) -> Decoded<bool> {
        match self {
            Self::Varint(number) => Ok(number != 0),
            _ => Err(MALFORMED),
        }
    }
}

/// Gives `visit` the tag and the value of each field of a message, up to the first error.
#[inline(always)]
pub fn each_field<'a>(
    mut bytes: &'a [u8],
    mut visit: impl FnMut(u32, Field<'a>) -> Decoded<()>,
) -> Decoded<()> {
    while !bytes.is_empty() {
        let (tag, field) = match *bytes {
            // Nearly every field is a short string or message with a small tag.
            [
                key @ FIRST_KEY..ONE_BYTE,
                length @ 0..ONE_BYTE,
                ref rest @ ..,
            ] if key & WIRE_TYPE_MASK == WireType::LengthDelimited as u8 => {
                let (body, after) = rest.split_at_checked(length.into()).ok_or(MALFORMED)?;
                bytes = after;
                (u32::from(key >> WIRE_TYPE_BITS), Field::Bytes(body))
            }
            _ => take_any_field(&mut bytes).ok_or(MALFORMED)?,
        };
        visit(tag, field)?;
    }
    Ok(())
}

/// Takes the first field off `bytes`, whatever its form. `None` if it is malformed.
fn take_any_field<'a>(bytes: &mut &'a [u8]) -> Option<(u32, Field<'a>)> {
    let (tag, wire_type) = decode_key(bytes).ok()?;
    let field = match wire_type {
        WireType::Varint => Field::Varint(decode_varint(bytes).ok()?),
        WireType::SixtyFourBit => {
            let bits = bytes.split_off(..size_of::<f64>())?;
            Field::Double(f64::from_le_bytes(bits.try_into().ok()?))
        }
        WireType::LengthDelimited => {
            let length = decode_varint(bytes).ok()?.try_into().ok()?;
            Field::Bytes(bytes.split_off(..length)?)
        }
        _ => {
            skip_field(wire_type, tag, bytes, DecodeContext::default()).ok()?;
            Field::Other
        }
    };
    Some((tag, field))
}

/// Counts the fields of a message and of all the messages inside it, without knowing its type.
/// `depth` is 0 for a whole request.
///
/// Text that happens to read as a message is counted as one, which only makes the count too high.
pub fn count_fields(bytes: &[u8], depth: usize) -> usize {
    let mut count = 0;
    // The fields before an error count too. A message that is cut off is still decoded up to that
    // point, and text very seldom starts like a message.
    let _ = each_field(bytes, |_, field| {
        count += 1;
        if let Field::Bytes(inner) = field
            && depth < MAX_MESSAGE_DEPTH
        {
            count += count_fields(inner, depth + 1);
        }
        Ok(())
    });
    count
}
