//! The rule index: an **inverted index** from the parts of a request to the rules that need them.
//!
//! Trying every rule would make a decision as slow as the directory is large. So each rule is
//! *filed* at load under things that a request must have for the rule to matter, and a request
//! looks up what it has. Publish/subscribe systems call this predicate indexing.
//!
//! The index returns *candidates*, and the evaluator tries each one's subject, patterns and
//! condition. One candidate too few could drop a deny. One too many costs only time, with one
//! exception:
//!
//! INVARIANT: a candidate names the request's type and action, unless its `is_overindexed` is set.
//! The evaluator checks neither again, so a permit that is filed in a wider bucket without that
//! flag would grant actions that it does not name.
//!
//! # Three levels
//!
//! 1. **Buckets** (`globs`, `bucket`). Every rule is filed by its resource types and actions.
//! 2. **The secondary index** (`key`, `bucket`). In a bucket of more than four rules, they are also
//!    filed by their tenant and by *keys*: roles, groups, ids or an application.
//! 3. **The value index** (`probe`, `value_index`). Under a key with more than four rules, they are
//!    also filed by the constants that they compare attributes with. Rules that compare the same
//!    attributes form a group, if there are more than four of those too.
//!
//! `filing` chooses where a rule goes, `builder` puts it there, and `lookup` finds it again.
//!
//! # One rule, from filed to found
//!
//! Say that rule 17 lets the role `editor` `edit` a `doc` if `resource.attrs.region == "eu"`, and
//! that there are hundreds like it, for other roles and regions.
//!
//! At load:
//!
//! 1. `filing::file_rule` lists what the rule cannot do without. That is the role `editor`, so its
//!    key is `Role: editor`.
//! 2. `IndexBuilder::add` gives `doc` and `edit` a number each, and appends 17 to their bucket.
//! 3. `IndexBuilder::finish` sees that this bucket is large. It gives it a secondary index, in
//!    which 17 is listed under `Role: editor`.
//! 4. That list is long too, so it gets a value index. The rules that compare
//!    `resource.attrs.region` with a string form a group, in which 17 is filed under the hash of
//!    `"eu"`.
//!
//! Now Ana, an editor, asks to `edit` a `doc` whose region is `"eu"`:
//!
//! 5. [`Index::candidates`] visits the buckets (`doc`, `edit`), (`doc`, `*`), (`*`, `edit`) and
//!    (`*`, `*`), where they exist. From a small bucket it takes every rule.
//! 6. In the large one it looks up each key that the request has, once without a tenant and once
//!    with the request's: `Anyone`, Ana as an assignee, her roles, groups and id, the document's id
//!    and the application. `Role: editor` leads to the value index.
//! 7. The group reads the region, hashes `"eu"`, and finds 17. Rules for `"us"` are never touched.
//!
//! Had the request left the region out, the comparison would be unknown and not false, and a deny
//! that is unknown denies. So in step 7 the group would return all of its rules.
//!
//! # Why no rule that matters is skipped
//!
//! INVARIANT: the candidates include every rule that matches the request or is unknown for it. A
//! level leaves a rule out only where it is certainly false, or its policy certainly does not
//! apply:
//!
//! - **Buckets.** A rule is in a bucket for every type and action that it names, or in a wider
//!   one. A lookup visits the bucket of every pattern that matches: the name, its prefixes and `*`.
//! - **Keys.** A rule is filed under *all* the alternatives of one requirement, such as all of its
//!   `roles`, and a lookup tries *all* the keys of the request. Only a requirement that is never
//!   unknown gives keys. A rule without one is filed under `Anyone`, which every request has.
//! - **Values.** Only a comparison that is joined to the rest of the rule by `and` is used, since
//!   `false and x` is false even where `x` is unknown. Where the comparison could itself be
//!   unknown, its whole group is returned, unless the attribute is absent and every rule of the
//!   group also requires it to be present.
//! - **Limits.** A limit on the index's size makes it file a rule more widely, and never drops it.
//!   If memory runs out, rules are dropped, but `MemoryBudget::within` then discards the snapshot.
//!
//! INVARIANT: the candidates also include every permit of a guard that covers the request's type
//! and action, wherever the policies around it apply. A guard denies when such a permit does *not*
//! match, so these are never filed by their own roles, ids or values.

mod bucket;
mod builder;
mod filing;
mod globs;
mod key;
mod lookup;
mod probe;
mod value_index;

pub(super) use self::builder::IndexBuilder;
pub(super) use self::filing::{PolicyScope, file_rule, policy_keys};
pub use self::lookup::{Breadth, Index};
