//! What a scalar without quotes is, by the core schema of YAML 1.2.

use super::tree::Shape;

/// Null, a boolean or a number where `text` spells one, and otherwise a string.
pub fn resolve_plain(text: &str) -> Shape {
    let number = match text {
        "" | "~" | "null" | "Null" | "NULL" => return Shape::Null,
        "true" | "True" | "TRUE" => return Shape::Bool(true),
        "false" | "False" | "FALSE" => return Shape::Bool(false),
        ".inf" | ".Inf" | ".INF" | "+.inf" | "+.Inf" | "+.INF" => Some(f64::INFINITY),
        "-.inf" | "-.Inf" | "-.INF" => Some(f64::NEG_INFINITY),
        ".nan" | ".NaN" | ".NAN" => Some(f64::NAN),
        // Rust would also take words such as `inf` and `nan`.
        _ if text.bytes().all(is_part_of_decimal) => text.parse().ok(),
        _ => prefixed_integer(text, "0x", 16).or_else(|| prefixed_integer(text, "0o", 8)),
    };
    match number {
        Some(number) => Shape::Number(number, text.into()),
        None => Shape::Text(text.into()),
    }
}

/// Whether YAML 1.1 took this word for a boolean, and its author probably does too.
pub fn is_old_boolean(text: &str) -> bool {
    // In capitals, `NO` and `ON` are more often Norway and Ontario.
    matches!(
        text,
        "yes" | "Yes" | "YES" | "no" | "No" | "on" | "On" | "off" | "Off" | "OFF"
    )
}

fn is_part_of_decimal(byte: u8) -> bool {
    byte.is_ascii_digit() || b"+-.eE".contains(&byte)
}

fn prefixed_integer(text: &str, prefix: &str, radix: u32) -> Option<f64> {
    let digits = text.strip_prefix(prefix)?;
    // Rust takes a sign here, and YAML does not.
    if digits.starts_with('+') {
        return None;
    }
    let number = u64::from_str_radix(digits, radix).ok()?;
    Some(number as f64)
}
