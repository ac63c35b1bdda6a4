//! Paths in references.

use crate::model::expr::{Path, Root};
use crate::model::source::{Placed, Position};
use crate::model::text::quoted;
use crate::read::path::parse_path;
use crate::read::reader::Reader;

impl Reader<'_> {
    pub(super) fn path(
        &mut self,
        text: &str,
        at: Position,
        in_relationship: bool,
    ) -> Option<Placed<Path>> {
        let hint = match parse_path(text) {
            Ok(path) if path.root != Root::Rel || in_relationship => {
                path.keys
                    .first()
                    .filter(|_| !matches!(path.root, Root::Vars | Root::Defs))
                    .into_iter()
                    .for_each(|key| self.mention(path.root, key, at));
                self.check_keys(&path, text, at);
                return Some(Placed::new(path, at));
            }
            Ok(_) => "only a relationship's own condition can read `rel.…`".to_owned(),
            Err(hint) => hint,
        };
        self.fail(at, format!("unknown path {}", quoted(text)), hint)
    }
}
