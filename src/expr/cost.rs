//! What each operation costs in steps, and how much one decision may spend.
//!
//! A request must not be able to keep a thread busy, so work that grows with the input is charged
//! to the decision's [`Scratch`](super::Scratch). A step is about the time of one comparison. The
//! figures are estimates of time in that unit. Counting steps, and not reading a clock, makes the
//! same request get the same answer on every machine.
//!
//! Work that is linear in some count pays one step for each thing counted, and has no constant
//! here: a node of a relationship's condition, an item that `join` joins, a match that
//! `replace` replaces.
//!
//! INVARIANT: these figures decide which requests run out of budget, so changing one changes
//! answers.

/// How many steps one decision may take.
pub const MAX_STEPS: u64 = 10_000_000;

/// How many bytes of strings, lists and maps one decision may build.
pub const MAX_BUILT_BYTES: usize = 32 << 20;

/// Reading or copying this many bytes is one step.
pub const BYTES_PER_STEP: usize = 16;

/// Going over this many keys of a map, without reading their text, is one step.
pub const MAP_KEYS_PER_STEP: usize = 4;

/// Searching a list that has no hash table is this many times cheaper than reading all of it,
/// since most items differ from the one that is sought in their kind or their length.
pub const LIST_SCAN_DISCOUNT: usize = 4;

/// Testing an address against this many networks is one step.
pub const NETWORKS_PER_STEP: usize = 8;

/// Writing a number, a boolean, a time, a duration or a network as a string.
pub const STEPS_TO_FORMAT_SCALAR: usize = 8;

/// Parsing a time, on top of reading its text.
pub const STEPS_TO_PARSE_TIME: usize = 4;

/// Parsing one byte of a duration, on top of reading it.
pub const STEPS_PER_DURATION_BYTE: usize = 1;

/// Looking up a time zone whose name was not known at load.
pub const STEPS_TO_FIND_ZONE: usize = 500;

/// Compiling a regex that was not known at load.
pub const STEPS_TO_COMPILE_REGEX: usize = 200_000;

/// At worst, a match takes the product of the text's length and the regex's size. So it pays for
/// one more pass over the text for each this many bytes of regex.
pub const REGEX_BYTES_PER_PASS: usize = 16;

/// Trying a rule, on top of what its expressions cost.
pub const STEPS_PER_RULE: u32 = 1;

/// This many nodes of a rule's expressions are one step. They are paid for before it is tried.
pub const RULE_NODES_PER_STEP: u32 = 2;

/// Starting a walk over relationships, on top of the edges that it follows.
pub const STEPS_TO_START_WALK: usize = 2 * STEPS_PER_EDGE;

/// A walk that costs no more than this is cheaper to repeat than to remember.
pub const STEPS_WORTH_REMEMBERING: u64 = 128;

/// Following one edge in a walk over relationships.
pub const STEPS_PER_EDGE: usize = 4;

/// Looking up the answer that a remote checker gave to one question.
pub const STEPS_PER_QUESTION: usize = 8;
