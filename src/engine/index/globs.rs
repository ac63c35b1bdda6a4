//! Numbers for the patterns by which rules name actions or types, so that two make a bucket's key.
//!
//! The three kinds of pattern share one range of numbers: `*` is 0, exact names are odd, and
//! prefixes such as `doc:*` are even. So neither table needs to know how large the other will get.

use smallvec::SmallVec;

use crate::model::data::{Symbol, Symbols};
use crate::model::policy::Glob;

/// The number of one pattern.
pub type GlobId = u32;

/// The number of `*`.
const ANY: GlobId = 0;

#[inline(always)]
fn exact_id(symbol: Symbol) -> GlobId {
    2 * symbol + 1
}

#[inline(always)]
fn prefix_id(symbol: Symbol) -> GlobId {
    2 * symbol + 2
}

/// All the patterns that rules use for actions, or all that they use for types.
#[derive(Default)]
pub struct Globs {
    /// Whether some rule uses `*`.
    has_any: bool,
    exact: Symbols,
    /// Each with its closing `:` or `.`, and without the `*`.
    prefixes: Symbols,
    /// In bytes. It bounds how much of a request's name is searched for prefixes.
    longest_prefix: usize,
}

impl Globs {
    /// The pattern's number, which it is given now if it has none yet.
    pub fn intern(&mut self, glob: &Glob) -> GlobId {
        match glob {
            Glob::Any => {
                self.has_any = true;
                ANY
            }
            Glob::Exact(name) => exact_id(self.exact.intern(name)),
            Glob::Prefix(prefix) => {
                self.longest_prefix = self.longest_prefix.max(prefix.len());
                prefix_id(self.prefixes.intern(prefix))
            }
        }
    }

    #[inline]
    pub fn has_prefixes(&self) -> bool {
        self.longest_prefix > 0
    }

    /// The numbers of the name itself and of `*`, where rules use them. Unless there are prefixes,
    /// no other pattern can match the name.
    #[inline(always)]
    pub fn exact_and_any(&self, name: &str) -> [Option<GlobId>; 2] {
        [
            self.exact.get(name).map(exact_id),
            self.has_any.then_some(ANY),
        ]
    }

    /// The numbers of all the patterns that match the name. For `doc:page.read` those can be the
    /// name itself, `*`, `doc:*` and `doc:page.*`.
    ///
    /// INVARIANT: `Glob::parse` lets a prefix end only in `:` or `.`, so no other is looked for.
    pub fn matching(&self, name: &str) -> SmallVec<[GlobId; 4]> {
        let mut ids = SmallVec::new();
        for id in self.exact_and_any(name).into_iter().flatten() {
            ids.push(id);
        }
        for (index, byte) in name.bytes().take(self.longest_prefix).enumerate() {
            if matches!(byte, b':' | b'.')
                && let Some(symbol) = self.prefixes.get(&name[..=index])
            {
                ids.push(prefix_id(symbol));
            }
        }
        ids
    }
}
