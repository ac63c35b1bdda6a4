//! Finds the slips that show in one file. Those that need the whole directory are the compiler's.
//!
//! A slip loads, and very likely does not mean what its author thinks: `owner: subject.id` compares
//! with that text, for example. In a deny, nobody would notice. The readers call these `check_…`
//! methods as they go, and none of them changes what is read.
//!
//! | File | Looks for |
//! |---|---|
//! | `names` | Names and ids that no request carries |
//! | `split_names` | LDAP names that YAML cuts at their commas |
//! | `values` | Values that no attribute has, in the JSON form and in patterns |
//! | `expressions` | Such values in CEL |
//! | `comparisons` | Tests that cannot do what they seem to, in either form |
//! | `references` | Literals that were meant as references |
//! | `keys` | A pattern's keys that were meant as paths or operators |
//! | `indentation` | Keys that are indented too far |
//! | `issuers` | Issuers and mappings that fit no token |
//!
//! INVARIANT: a directory that a release accepted keeps loading. So a check that is made to find
//! more must mark what is new with `Slip::since_edition`.

mod comparisons;
mod expressions;
mod indentation;
mod issuers;
mod keys;
mod names;
mod references;
mod split_names;
mod values;
