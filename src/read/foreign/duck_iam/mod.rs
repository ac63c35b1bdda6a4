//! duck-iam: the JSON that its builders produce, its export and its file store. There, roles grant
//! and policies only restrict.
//!
//! ```json
//! [ { "id": "author", "permissions": [{ "action": "publish", "resource": "article" }] },
//!   { "id": "embargo", "rules": [{
//!       "effect": "deny", "actions": ["publish"], "resources": ["article"],
//!       "conditions": { "all": [
//!         { "field": "resource.attributes.embargoed", "operator": "eq", "value": true } ] } }] } ]
//! ```
//!
//! The role becomes the declaration `roles: {author: {}}`, and a policy `role:author` that is
//! assigned to its holders and has a permit for each permission. The policy becomes a guard, which
//! can deny and never grants. Both get `missing: lenient`, since duck-iam takes a test of an absent
//! field for false. A `scope` becomes a tenant.
//!
//! | File | Translates |
//! |---|---|
//! | `role`, `policy` | One role, and one policy |
//! | `store` | An export or a store, which holds many of both, and who has which role |
//! | `resources` | What a rule or a permission is about |
//! | `conditions`, `comparisons` | Groups of conditions, and the tests in them |
//! | `regex` | JavaScript's regexes |
//! | `release` | What differs between releases of duck-iam |

mod comparisons;
mod conditions;
mod policy;
mod regex;
mod release;
mod resources;
mod role;
mod store;

pub use self::release::Release;
pub use self::store::is_store;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// Rewrites a store, a role or a policy as native documents.
pub fn translate(reader: &mut Reader<'_>, node: &Node, release: Release) -> Option<Vec<Node>> {
    if is_store(node) {
        Some(store::translate(
            reader,
            node,
            release.max(Release::AtLeastTwo),
        ))
    } else if node.has("permissions") {
        role::translate(reader, node, release)
    } else {
        Some(vec![policy::translate(reader, node, release)?])
    }
}
