//! Checking a rule's actions and attributes against the catalogue of types.
//!
//! The catalogue is optional, and so is each part of an entry. A name is an error only where every
//! type of the rule lists such names, and none of them has it.

use super::findings::Findings;
use crate::model::collections::HashMap;
use crate::model::data::ResourceType;
use crate::model::expr::{Path, Root};
use crate::model::file::File;
use crate::model::policy::{Glob, Rule};
use crate::model::source::{Name, Position};
use crate::model::text::{quoted, suggest};
use crate::model::value::Kind;

/// How many of a rule's types a message names.
const MAX_TYPES_SHOWN: usize = 5;

/// The `types` of all files, by name.
pub type Catalogue<'a> = HashMap<&'a str, &'a ResourceType>;

/// The catalogue's entries for the types of one rule. It is empty, and objects to nothing, unless
/// the catalogue has every one of them.
#[derive(Default)]
pub struct RuleTypes<'a> {
    pub names: Vec<&'a str>,
    entries: Vec<&'a ResourceType>,
}

impl<'a> RuleTypes<'a> {
    pub fn of(catalogue: &Catalogue<'a>, rule: &Rule) -> Self {
        let mut types = Self::default();
        for glob in &rule.types {
            let Glob::Exact(name) = &glob.item else {
                return Self::default();
            };
            let Some((name, entry)) = catalogue.get_key_value(name.as_str()) else {
                return Self::default();
            };
            types.names.push(name);
            types.entries.push(entry);
        }
        types
    }

    /// Reports each action of the rule that matches none that its types have.
    pub fn check_actions(&self, rule: &Rule, file: &File, findings: &mut Findings) {
        let Some(actions) = self.declared(|entry| Some(entry.actions.as_ref()?.iter())) else {
            return;
        };
        for glob in &rule.actions {
            if glob.item == Glob::Any || actions.iter().any(|name| glob.matches(name)) {
                continue;
            }
            findings.error_with(file, glob.at, || {
                let action = glob.to_string();
                (self.lacks("action", &action), suggest(&action, &actions))
            });
        }
    }

    /// Reports a path to an attribute of the resource that none of the types has.
    pub fn check_path(&self, path: &Path, at: Position, file: &File, findings: &mut Findings) {
        if path.root == Root::ResourceAttrs
            && let Some(key) = path.keys.first()
            && let Some(attrs) = self.declared(attribute_names)
            && !attrs.contains(&key.as_str())
        {
            findings.error_with(file, at, || {
                (self.lacks("attribute", key), suggest(key, &attrs))
            });
        }
    }

    /// The kind that the attribute has in every one of the types that may have it.
    pub fn kind(&self, attribute: &str) -> Option<Kind> {
        let may_have = |entry: &ResourceType| {
            attribute_names(entry).is_none_or(|mut names| names.any(|name| name.item == attribute))
        };
        let entries = self.entries.iter().filter(|entry| may_have(entry));
        let mut kinds = entries.map(|entry| entry.kind_of(attribute));
        let first = kinds.next().flatten()?;
        kinds.all(|kind| kind == Some(first)).then_some(first)
    }

    /// What the types declare between them, or `None` if one of them leaves that part open.
    fn declared<I: Iterator<Item = &'a Name>>(
        &self,
        part: impl Fn(&'a ResourceType) -> Option<I>,
    ) -> Option<Vec<&'a str>> {
        if self.entries.is_empty() {
            return None;
        }
        let mut names = Vec::new();
        for entry in &self.entries {
            names.extend(part(entry)?.map(|name| name.as_str()));
        }
        Some(names)
    }

    /// The message for an action or an attribute that none of the types has.
    fn lacks(&self, what: &str, name: &str) -> String {
        let shown = self.names.iter().take(MAX_TYPES_SHOWN);
        let types: Vec<String> = shown.map(|name| quoted(name)).collect();
        format!(
            "the catalogue has no {what} {} for {}",
            quoted(name),
            types.join(" or ")
        )
    }
}

/// `None` if the type leaves its attributes open.
fn attribute_names(entry: &ResourceType) -> Option<impl Iterator<Item = &Name>> {
    Some(entry.attrs.as_ref()?.iter().map(|(name, _)| name))
}
