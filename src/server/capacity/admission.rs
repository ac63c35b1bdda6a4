//! Lets a large request be read only if there is memory for what it becomes.
//!
//! A message of small nested maps takes up to a hundred times its own size once it is decoded. So
//! its values are counted first, which allocates nothing, and the memory for them is reserved until
//! the call ends.

use crate::server::error::CallError;
use crate::store::memory::{self, Memory, Reservation};
use crate::wire::count_fields;

/// How a request is decoded, which decides what each of its values takes.
#[derive(Clone, Copy)]
pub enum Decoding {
    /// By `wire::decode`, straight into the model.
    Checks,
    /// By prost, whose smallest map has room for eleven entries, and then into the model.
    Protobuf,
    Json,
}

impl Decoding {
    /// The most that a call takes for this message. `tests/sayso/memory.rs` holds these figures to
    /// the real ones.
    fn bytes_for(self, message: &[u8]) -> usize {
        let values = match self {
            Self::Checks => 64 * count_fields(message, 0),
            Self::Protobuf => 320 * count_fields(message, 0),
            Self::Json => {
                let (maps, others) = count_json(message);
                1024 * maps + 256 * others
            }
        };
        // Its strings are copied out of it, and perhaps once more.
        values + 2 * message.len()
    }
}

/// How many maps a JSON text has, and about how many other values and keys.
fn count_json(text: &[u8]) -> (usize, usize) {
    let mut maps = 0;
    let mut others = 0;
    let mut is_in_string = false;
    let mut is_escaped = false;
    for byte in text {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => is_in_string = !is_in_string,
            _ if is_in_string => {}
            b'{' => maps += 1,
            b'[' | b',' | b':' => others += 1,
            _ => {}
        }
    }
    (maps, others)
}

/// A large request's claim on memory. When it ends, what the request took goes back to the system.
pub struct Admission(Option<Reservation>);

impl Drop for Admission {
    fn drop(&mut self) {
        if self.0.take().is_some() {
            memory::release();
        }
    }
}

/// Reserves what the message will take once it is decoded. `limit` is that of `--max-memory`.
pub fn reserve_for(
    limit: Option<u64>,
    decoding: Decoding,
    message: &[u8],
) -> Result<Admission, CallError> {
    let memory = Memory::new(limit);
    if !memory.is_limited() {
        return Ok(Admission(None));
    }
    let bytes = decoding.bytes_for(message);
    match memory.reserve(bytes) {
        Some(reservation) => Ok(Admission(Some(reservation))),
        None => Err(CallError::Exhausted(format!(
            "once decoded, this request may take {} MiB, which is more than is free{}; send less at once",
            bytes.div_ceil(1 << 20),
            memory.limit_in_words()
        ))),
    }
}
