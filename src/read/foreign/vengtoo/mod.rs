//! Vengtoo, as its guide prints it and as its API and its Terraform provider write it. A document
//! is one effect on some resources, under conditions that must all hold:
//!
//! ```json
//! { "name": "small-refunds", "effect": "ALLOW", "actions": ["issue"], "resources": ["refund"],
//!   "conditions": [
//!     { "attribute_path": "resource.attributes.amount", "operator": "less_than", "value": 50 } ],
//!   "assign": { "roles": ["support"] } }
//! ```
//!
//! It becomes a policy with one rule for each of its targets. Every rule repeats the conditions.
//!
//! ```yaml
//! id: small-refunds
//! assign: {roles: [support]}
//! rules:
//!   - effect: permit
//!     actions: [issue]
//!     resource: {type: refund}
//!     condition: {"<": ["${resource.attrs.amount}", 50]}
//! ```
//!
//! | File | Translates |
//! |---|---|
//! | `policy` | The document |
//! | `targets` | Its resources, types and applications |
//! | `conditions` | Tests of attributes, in each of three notations |
//! | `guardrails` | Tests of the time, the address, MFA and the like |

mod conditions;
mod guardrails;
mod policy;
mod targets;

pub use self::policy::translate;
pub use self::targets::TARGET_KEYS;
