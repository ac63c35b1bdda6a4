//! From the bytes of a file to the model, with a diagnostic for each mistake.
//!
//! ```text
//! bytes ── syntax ──▶ tree ── document ──┬─────────────┬──▶ native ──▶ File
//!   │                                    └── foreign ──┘      │
//!   └───── fga ─────▶ RelationModel                          cel
//! ```
//!
//! A document in another product's format is first rewritten as a native tree. So there is one
//! reader of meaning, and `convert` prints exactly what is loaded. Each file is read by itself, and
//! whatever needs the whole directory is left to the compiler.
//!
//! | Module | Job |
//! |---|---|
//! | `entry` | The functions that the rest of the crate calls. Start here |
//! | `file_kind` | What a file is for, by its name |
//! | `contents` | One file whose name sayso knows, from its bytes to a `File` |
//! | `syntax` | YAML and JSON, as a tree with positions |
//! | `document` | Tells one kind of document from another |
//! | `native`, `foreign` | sayso's own format, and translations into it |
//! | `cel`, `fga`, `path` | The small languages: conditions, OpenFGA's models, and `a.b["c"]` |
//! | `suite` | Test suites |
//! | `slips`, `vocabulary` | Warnings of what loads, and probably is not meant |
//! | `strays`, `unrecognised` | A policy that is not loaded, and a loaded file that is none |
//! | `reader`, `fields` | The `Reader` that all of these extend with their methods |

mod cel;
mod contents;
mod document;
mod entry;
mod fga;
mod fields;
mod file_kind;
mod foreign;
pub mod native;
mod path;
mod reader;
mod slips;
mod strays;
pub mod suite;
pub mod syntax;
mod unrecognised;
mod vocabulary;

pub use self::entry::{native_documents, read_draft, read_expression, read_file, read_file_within};
pub use self::file_kind::{FileKind, IGNORE_FILE, is_hidden, purpose};
pub use self::strays::{holds_policy, may_hold_policy};
pub use self::syntax::EMPTY_FILE_HINT;
