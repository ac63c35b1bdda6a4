//! Turns the bytes that editors save into the one form that the parsers take: UTF-8, with no
//! byte-order mark, and with `\n` at the end of each line.

use crate::model::source::{Diagnostic, Position, Source};

/// An empty file is refused, since an editor may have emptied it on its way to saving it.
pub const EMPTY_FILE_HINT: &str =
    "a save may be half done; delete the file, or put a comment in it";
const SAVE_AS_UTF8: &str = "save the file as UTF-8";
const BYTE_ORDER_MARK: char = '\u{feff}';

/// Decodes UTF-8 with or without a byte-order mark, or UTF-16 with one.
pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Source, Box<Diagnostic>> {
    let mut text = match bytes.as_slice() {
        [0xff, 0xfe, body @ ..] => from_utf16(name, body, u16::from_le_bytes)?,
        [0xfe, 0xff, body @ ..] => from_utf16(name, body, u16::from_be_bytes)?,
        _ => from_utf8(name, bytes)?,
    };
    let mark_bytes = text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len();
    text.drain(..mark_bytes);
    if text.is_empty() {
        return Err(error(
            name,
            "",
            Position::START,
            "empty file",
            EMPTY_FILE_HINT,
        ));
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // The YAML parser takes NUL for the end of the file, which would drop whatever follows.
    if let Some(offset) = text.find('\0') {
        let at = Position::START.after(&text[..offset]);
        let message =
            "the file holds a NUL byte: it is binary, UTF-32, or UTF-16 without a byte-order mark";
        return Err(error(name, &text, at, message, SAVE_AS_UTF8));
    }
    Ok(Source::new(name, text))
}

fn from_utf8(name: &str, bytes: Vec<u8>) -> Result<String, Box<Diagnostic>> {
    String::from_utf8(bytes).map_err(|invalid| {
        let bytes = invalid.as_bytes();
        let readable = String::from_utf8_lossy(&bytes[..invalid.utf8_error().valid_up_to()]);
        let at = Position::START.after(&readable);
        let whole = String::from_utf8_lossy(bytes);
        error(
            name,
            &whole,
            at,
            "the file is not valid UTF-8",
            SAVE_AS_UTF8,
        )
    })
}

/// `unit` reads two bytes in the file's byte order.
fn from_utf16(
    name: &str,
    body: &[u8],
    unit: fn([u8; 2]) -> u16,
) -> Result<String, Box<Diagnostic>> {
    let (pairs, odd_byte) = body.as_chunks::<2>();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect() {
        Ok(text) if odd_byte.is_empty() => Ok(text),
        _ => {
            let message = "the file is marked as UTF-16 but is not";
            Err(error(name, "", Position::START, message, SAVE_AS_UTF8))
        }
    }
}

/// `text` is as much of the file as can be shown.
fn error(name: &str, text: &str, at: Position, message: &str, hint: &str) -> Box<Diagnostic> {
    let source = Source::new(name, text.to_owned());
    Box::new(Diagnostic::error(&source, at, message, hint))
}
