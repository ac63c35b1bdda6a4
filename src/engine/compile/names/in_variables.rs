//! The names that variables and defs hold.
//!
//! In `subject.id in vars.banned`, the items of `banned` are subjects' ids. The reader notes only
//! that the variable stands there, since its value may be in another file.

use crate::engine::compile::stored_values::texts;
use crate::engine::compile::variables::Variables;
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::{Expr, Root};
use crate::model::file::File;
use crate::model::slips::{Mention, stray_character};
use crate::model::value::Value;

/// How many such names are checked in all.
const MAX_NAMES: usize = 100_000;

/// Each name is placed where a `judged` file first compares its variable with names of that kind.
pub fn names_in_variables<'a>(files: &[&File], judged: &[&'a File]) -> Vec<(&'a File, Mention)> {
    let variables = Variables::of(files.iter().copied());
    let defs: HashMap<&str, &Expr> = files
        .iter()
        .flat_map(|file| &file.data.defs)
        .map(|(name, body)| (name.as_str(), body))
        .collect();
    let mut mentions = Vec::new();
    let mut seen = HashSet::default();
    for &file in judged {
        for usage in &file.variable_mentions {
            if !seen.insert((usage.kind, &usage.variable, usage.standing)) {
                continue;
            }
            let Some((name, keys)) = usage.variable.keys.split_first() else {
                continue;
            };
            let values = if usage.variable.root == Root::Defs {
                constants_of(defs.get(name.as_str()).copied())
            } else {
                Vec::from_iter(variables.get(name))
            };
            let names = values
                .into_iter()
                .filter_map(|value| value.at(keys))
                .flat_map(texts)
                .filter(|text| stray_character(text).is_none());
            for name in names.take(MAX_NAMES - mentions.len()) {
                let mention = Mention {
                    kind: usage.kind,
                    name: name.into(),
                    standing: usage.standing,
                    places: smallvec::smallvec![usage.variable.at],
                };
                mentions.push((file, mention));
            }
        }
    }
    mentions
}

/// The constants among the items of a def's body.
fn constants_of(body: Option<&Expr>) -> Vec<&Value> {
    let items = body.into_iter().flat_map(Expr::items);
    items.filter_map(Expr::as_value).collect()
}
