//! The slips that show in one file. Those that need the whole directory are the compiler's.

mod comparisons;
mod expressions;
mod indentation;
mod issuers;
mod keys;
mod names;
mod references;
mod split_names;
mod values;
