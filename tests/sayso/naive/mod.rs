//! A second evaluator: the manual, read directly, over JSON and with no index. Property tests hold
//! the engine to it.
//!
//! It knows only what `generate` makes, and may panic on anything else.
//!
//! INVARIANT: it shares no code with the engine, or a mistake would be in both.
//!
//! | File | Answers |
//! |---|---|
//! | `decision` | What is the answer, given what each policy says? |
//! | `facts` | What is known of the request, with the stored data filled in? |
//! | `policies` | What does one policy say? |
//! | `conditions`, `expressions`, `patterns` | Is a JSON condition, a CEL tree or a pattern true? |
//! | `graph` | Does a relationship hold? |
//! | `truth`, `values`, `json` | Three-valued logic, operands, and reading the documents |

mod conditions;
mod decision;
mod expressions;
mod facts;
pub mod graph;
mod json;
mod patterns;
mod policies;
mod truth;
mod values;

pub use self::decision::decide;
pub use self::json::items;
