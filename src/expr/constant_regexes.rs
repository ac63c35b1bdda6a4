//! Regexes that are compiled at load although they are not the direct argument of `matches`.
//!
//! The files may spell out a regex that reaches `matches` by way of a list, a map, a branch or a
//! def, as in `vars.blocked.exists(p, resource.id.matches(p))`. Compiling one costs far more than
//! a decision, so `matches` looks in this table first. `regex_search.rs` finds what goes into it.

use super::regex::{Flavour, compile_regex};
use crate::model::collections::HashMap;
use crate::model::expr::Regex;
use crate::model::memory::MemoryBudget;
use crate::model::text::Text;

/// How much memory one directory's table may take. Further regexes are compiled at each use.
const MAX_COMPILED_BYTES: usize = 128 << 20;

/// Compiled regexes, by their source.
#[derive(Default)]
pub struct ConstantRegexes {
    /// `None` for a source that is not a valid regex.
    compiled: HashMap<Text, Option<Regex>>,
    bytes: usize,
}

impl ConstantRegexes {
    /// `None` if `source` is not in the table, and `Some(None)` if it is known to be invalid.
    pub fn get(&self, source: &str) -> Option<Option<&Regex>> {
        self.compiled.get(source).map(Option::as_ref)
    }

    pub fn is_empty(&self) -> bool {
        self.compiled.is_empty()
    }

    /// Compiles each source that is new, until the table or the memory is full.
    pub fn add<'s>(
        &mut self,
        sources: impl IntoIterator<Item = &'s str>,
        memory: &MemoryBudget<'_>,
    ) {
        for source in sources {
            if self.compiled.contains_key(source) {
                continue;
            }
            let regex = compile_regex(source, Flavour::Re2).ok();
            let mut bytes = source.len();
            if let Some(regex) = &regex {
                bytes += regex.compiled.memory_usage();
            }
            self.bytes += bytes;
            if self.bytes > MAX_COMPILED_BYTES || !memory.claim(bytes) {
                return;
            }
            self.compiled.insert(source.into(), regex);
        }
    }
}
