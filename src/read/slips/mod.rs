//! The slips that show in one file. Those that need the whole directory are the compiler's.

mod expressions;
mod indentation;
mod names;
mod references;
mod values;

pub use self::names::Vocabulary;
