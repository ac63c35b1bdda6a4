//! Numbers for the actions, or the types, that rules name: 0 is `*`, exact names are odd and prefixes even.

use smallvec::SmallVec;

use crate::model::data::Symbols;
use crate::model::policy::Glob;

#[derive(Default)]
pub struct Globs {
    has_any: bool,
    exact: Symbols,
    prefixes: Symbols,
    longest_prefix: usize,
}

impl Globs {
    pub fn intern(&mut self, glob: &Glob) -> u32 {
        match glob {
            Glob::Any => {
                self.has_any = true;
                0
            }
            Glob::Exact(name) => 2 * self.exact.intern(name) + 1,
            Glob::Prefix(prefix) => {
                self.longest_prefix = self.longest_prefix.max(prefix.len());
                2 * self.prefixes.intern(prefix) + 2
            }
        }
    }

    #[inline]
    pub fn has_prefixes(&self) -> bool {
        self.longest_prefix > 0
    }

    /// The number of the name itself, and that of `*`, where rules have them.
    #[inline(always)]
    pub fn plain(&self, name: &str) -> [Option<u32>; 2] {
        [
            self.exact.get(name).map(|symbol| 2 * symbol + 1),
            self.has_any.then_some(0),
        ]
    }

    /// Those, and the numbers of the prefixes that cover the name.
    pub fn covering(&self, name: &str) -> SmallVec<[u32; 4]> {
        let ends = name
            .bytes()
            .take(self.longest_prefix)
            .enumerate()
            .filter(|(_, byte)| matches!(byte, b':' | b'.'));
        let prefixes = ends
            .filter_map(|(at, _)| self.prefixes.get(&name[..=at]))
            .map(|symbol| 2 * symbol + 2);
        self.plain(name)
            .into_iter()
            .flatten()
            .chain(prefixes)
            .collect()
    }
}
