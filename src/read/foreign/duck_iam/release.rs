//! The releases of duck-iam, which give the same documents different meanings.

use crate::read::foreign::build::MapBuilder;
use crate::read::syntax::Node;

/// Whose meaning a document has, the oldest first. The shapes are the same in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Release {
    /// 1.6, which a document has unless it says otherwise.
    One,
    /// An export or a store, which release 1 could not write. `first-match` follows priority.
    AtLeastTwo,
    /// A bare resource also stops covering its children, `contains` takes only lists, and an absent
    /// reference denies.
    Five,
}

impl Release {
    /// Sets the keys that make a native policy compare values as this release does.
    pub fn with_eval_mode(self, policy: MapBuilder<'_>) -> MapBuilder<'_> {
        let policy = policy.word("missing", "lenient");
        if self != Self::Five {
            return policy;
        }
        let yes = Node::flag(policy.at, true);
        policy.with("strict_types", yes)
    }

    /// The priority of a rule that has none. The builder gives a rule 10, and release 5 ranks one
    /// without a priority last.
    pub fn default_priority(self) -> i64 {
        match self {
            Self::One | Self::AtLeastTwo => 10,
            Self::Five => 0,
        }
    }
}
