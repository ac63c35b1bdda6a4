//! Seeded random directories and requests, over a world small enough that rules often match.
//!
//! A property test hands `for_all` a function that makes a case with a `Generator`, and a function
//! that checks it. A case is plain JSON, so that one shrinker serves every test, and `naive` can
//! read it without sayso's parser.
//!
//! | File | Holds |
//! |---|---|
//! | `generator`, `world` | The random source, and the names and values that it picks from |
//! | `policies`, `conditions`, `expressions` | Directories, conditions in the JSON form, and CEL |
//! | `requests` | Requests, and ways to spoil them |
//! | `similar_rules`, `relations`, `rows`, `proofs` | For the index, `rel`, plans and proofs |
//! | `render`, `twin` | CEL text from a tree, and from a JSON condition |
//! | `domain` | Every request that could tell two conditions apart |
//! | `case`, `runner`, `shrinking` | Running a property, and shrinking a case that fails |
//!
//! To cover a new part of the language, generate it here and teach `naive` what it means.
//!
//! INVARIANT: a seed always gives the same case. Adding, dropping or reordering a draw changes
//! every case after it, and tests count how often each kind of answer comes up. So a value that is
//! drawn and then not used still matters.

mod case;
mod conditions;
mod domain;
mod expressions;
mod generator;
mod policies;
mod proofs;
mod relations;
mod render;
mod requests;
mod rows;
mod runner;
mod shrinking;
mod similar_rules;
mod twin;
mod world;

pub use self::case::Case;
pub use self::domain::domain;
pub use self::generator::{Generator, Style};
pub use self::render::rendered;
pub use self::runner::for_all;
pub use self::twin::twin;
pub use self::world::{GROUPS, ROLES};
