//! The printer's output, and the leaves of the tree: values, keys and paths.

use std::fmt::{self, Write};

use jiff::SignedDuration;

use super::precedence::is_identifier;
use crate::model::expr::Path;
use crate::model::value::{Value, seconds_text};

/// A string with a limit on its length. Writing past the limit is an error, which every method
/// passes up with `?`, so that printing stops at once.
pub struct Printer {
    text: String,
    max_bytes: usize,
}

/// How a step into a map or a list is written.
#[derive(Clone, Copy)]
pub enum Selection {
    /// `.key` or `[key]`.
    Plain,
    /// `.?key` or `[?key]`, for a key that may be absent.
    Optional,
}

impl Selection {
    pub fn mark(self) -> &'static str {
        match self {
            Self::Plain => "",
            Self::Optional => "?",
        }
    }
}

/// How a double without a fraction is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WholeDoubles {
    /// `1.0`. In CEL, that is another literal than `1`.
    WithPoint,
    /// `1`, since JSON has only one kind of number.
    AsJson,
}

impl Write for Printer {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let bytes_left = self.max_bytes.saturating_sub(self.text.len());
        let fitting = text.floor_char_boundary(bytes_left);
        self.text += &text[..fitting];
        if fitting == text.len() {
            Ok(())
        } else {
            Err(fmt::Error)
        }
    }
}

impl Printer {
    pub fn new(max_bytes: usize) -> Self {
        Self {
            text: String::new(),
            max_bytes,
        }
    }

    pub fn into_text(self) -> String {
        self.text
    }

    /// Prints each of `parts` with `print`, and `separator` between them.
    pub fn separated<T>(
        &mut self,
        parts: impl IntoIterator<Item = T>,
        separator: &str,
        mut print: impl FnMut(&mut Self, T) -> fmt::Result,
    ) -> fmt::Result {
        for (index, part) in parts.into_iter().enumerate() {
            if index > 0 {
                self.write_str(separator)?;
            }
            print(self, part)?;
        }
        Ok(())
    }

    pub fn path(&mut self, path: &Path, selection: Selection) -> fmt::Result {
        self.write_str(path.root.name())?;
        for key in &path.keys {
            self.key(key, selection)?;
        }
        Ok(())
    }

    /// `.key`, or `["key"]` if it is no identifier.
    pub fn key(&mut self, key: &str, selection: Selection) -> fmt::Result {
        let mark = selection.mark();
        if is_identifier(key) {
            return write!(self, ".{mark}{key}");
        }
        write!(self, "[{mark}")?;
        self.string(key)?;
        self.write_char(']')
    }

    /// A string in quotes. JSON's escapes are CEL's too.
    pub fn string(&mut self, text: &str) -> fmt::Result {
        // Of a long string, no more is escaped than could be shown.
        let end = text.ceil_char_boundary(self.max_bytes.min(text.len()));
        write!(self, "{}", serde_json::Value::from(&text[..end]))
    }

    pub fn value(&mut self, value: &Value, doubles: WholeDoubles) -> fmt::Result {
        match value {
            Value::Text(text) => self.string(text),
            Value::Number(number) if doubles == WholeDoubles::WithPoint || !number.is_finite() => {
                write!(self, "{number:?}")
            }
            Value::List(items) => {
                self.write_char('[')?;
                self.separated(items, ", ", |printer, item| printer.value(item, doubles))?;
                self.write_char(']')
            }
            Value::Map(map) => {
                self.write_char('{')?;
                self.separated(map.iter(), ", ", |printer, (key, value)| {
                    printer.string(key)?;
                    printer.write_str(": ")?;
                    printer.value(value, doubles)
                })?;
                self.write_char('}')
            }
            Value::Time(_) => write!(self, "timestamp({value})"),
            Value::Network(_) => write!(self, "cidr({value})"),
            Value::Duration(duration) => self.duration(*duration),
            Value::Null | Value::Bool(_) | Value::Number(_) | Value::Int(_) => {
                write!(self, "{value}")
            }
        }
    }

    /// A duration in whole hours or minutes if it is such, and otherwise in seconds.
    fn duration(&mut self, duration: SignedDuration) -> fmt::Result {
        let seconds = duration.as_secs();
        let is_whole = seconds != 0 && duration.subsec_nanos() == 0;
        if is_whole && seconds % 3600 == 0 {
            write!(self, "duration(\"{}h\")", seconds / 3600)
        } else if is_whole && seconds % 60 == 0 {
            write!(self, "duration(\"{}m\")", seconds / 60)
        } else {
            write!(self, "duration(\"{}\")", seconds_text(duration))
        }
    }
}
