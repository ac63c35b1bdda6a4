//! The ways in which editors save text, made into one.

use crate::model::source::{Diagnostic, Position, Source};
use crate::read::EMPTY_FILE_HINT;

const SAVE_AS_UTF8: &str = "save the file as UTF-8";

/// UTF-8 with or without a mark, or UTF-16 with one. Every line ending becomes `\n`.
pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Source, Box<Diagnostic>> {
    let fail = |readable: &str, whole: &str, message: &str, hint: &str| {
        let source = Source::new(name, whole.to_owned());
        Box::new(Diagnostic::error(
            &source,
            Position::START.after(readable),
            message,
            hint,
        ))
    };
    let utf16 = |body: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = body.as_chunks::<2>();
        let text: Option<String> = char::decode_utf16(pairs.iter().copied().map(unit))
            .map(Result::ok)
            .collect();
        text.filter(|_| odd.is_empty()).ok_or_else(|| {
            fail(
                "",
                "",
                "the file is marked as UTF-16 but is not",
                SAVE_AS_UTF8,
            )
        })
    };
    let mut text = match bytes.as_slice() {
        [0xff, 0xfe, body @ ..] => utf16(body, u16::from_le_bytes)?,
        [0xfe, 0xff, body @ ..] => utf16(body, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).map_err(|error| {
            let readable =
                String::from_utf8_lossy(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
            fail(
                &readable,
                &String::from_utf8_lossy(error.as_bytes()),
                "the file is not valid UTF-8",
                SAVE_AS_UTF8,
            )
        })?,
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.is_empty() {
        return Err(fail("", "", "empty file", EMPTY_FILE_HINT));
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // The YAML parser takes NUL for the end of the file, which would drop whatever follows.
    if let Some(at) = text.find('\0') {
        let message =
            "the file holds a NUL byte: it is binary, UTF-32, or UTF-16 without a byte-order mark";
        return Err(fail(&text[..at], &text, message, SAVE_AS_UTF8));
    }
    Ok(Source::new(name, text))
}
