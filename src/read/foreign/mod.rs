//! Other products' formats.
//!
//! No format has a reader of its own meaning. Each module here rewrites a document as native
//! documents, tree to tree, and `native` reads those. The nodes keep their positions, so errors
//! still point into the file as it was written.
//!
//! Where a translation could allow what the product itself denies, it warns with
//! `WIDER_THAN_AT_HOME`. `docs/migrating.md` lists every known difference.
//!
//! | Module | Job |
//! |---|---|
//! | `format` | Tells the format of a document, and runs its translation |
//! | `duck_iam`, `nembl`, `nile`, `vengtoo` | One product each |
//! | `rbacx` | Corrects rbacx's documents, which are native ones already |
//! | `build` | Makes native trees |
//! | `common` | What several of the formats have: keys, paths, resources and warnings |

mod build;
mod common;
mod duck_iam;
mod format;
mod nembl;
mod nile;
pub mod rbacx;
mod vengtoo;

pub use self::format::{Format, recognise};
