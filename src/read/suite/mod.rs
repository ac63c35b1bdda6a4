//! Test suites: the files named like `NAME_test.yaml`, which `sayso test` runs.
//!
//! ```yaml
//! subjects:
//!   ana: {roles: [editor]}
//! tests:
//!   - subject: ana
//!     resource: [doc:1, doc:2]
//!     expect: {read: allow, delete: deny}
//! invariants:
//!   - never: action == "delete" && !("admin" in subject.roles)
//! ```
//!
//! A test stands for many cases: each of its subjects, with each of its resources, and each action
//! in `expect`. The one above has four. An invariant is read as a rule whose condition is what must
//! never be allowed, so that it can be compiled as any policy is.
//!
//! | File | Reads |
//! |---|---|
//! | `document` | A whole suite, and its invariants |
//! | `case_table` | One test |
//! | `requests` | Subjects, resources, and the rest of a request |
//! | `expectation` | The answer that a test expects |

mod case_table;
mod document;
mod expectation;
mod requests;

pub use self::document::read_suite;
#[cfg(test)]
pub use self::{
    case_table::TEST_KEYS,
    document::{INVARIANT_KEYS, SUITE_KEYS},
    expectation::EXPECTATION_KEYS,
    requests::{RESOURCE_KEYS, SETTING_KEYS, SUBJECT_KEYS},
};
