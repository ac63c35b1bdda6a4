//! Holding rules to the catalogue of types.

use super::findings::Findings;
use crate::model::collections::HashMap;
use crate::model::data::ResourceType;
use crate::model::expr::{Path, Root};
use crate::model::file::File;
use crate::model::policy::{Glob, Rule};
use crate::model::source::{Name, Placed, Position};
use crate::model::text::{quoted, suggest};
use crate::model::value::Kind;

pub type Catalogue<'a> = HashMap<&'a str, &'a ResourceType>;

/// The entries of the types that a rule is for. Empty unless the catalogue has every one of them.
#[derive(Default)]
pub struct Entries<'a> {
    pub names: Vec<&'a str>,
    types: Vec<&'a ResourceType>,
}

impl<'a> Entries<'a> {
    pub fn of(catalogue: &Catalogue<'a>, rule: &Rule) -> Self {
        let entry = |glob: &Placed<Glob>| match &glob.item {
            Glob::Exact(name) => catalogue
                .get_key_value(name.as_str())
                .map(|(name, kind)| (*name, *kind)),
            _ => None,
        };
        let (names, types) = rule
            .types
            .iter()
            .map(entry)
            .collect::<Option<_>>()
            .unwrap_or_default();
        Self { names, types }
    }

    fn named(&self) -> String {
        self.names
            .iter()
            .take(5)
            .map(|name| quoted(name))
            .collect::<Vec<_>>()
            .join(" or ")
    }

    pub fn check_actions(&self, rule: &Rule, file: &File, findings: &mut Findings) {
        let Some(actions) = self.declared(|kind| Some(kind.actions.as_ref()?.iter())) else {
            return;
        };
        for action in rule
            .actions
            .iter()
            .filter(|glob| glob.item != Glob::Any && !actions.iter().any(|name| glob.matches(name)))
        {
            findings.error(file, action.at, || {
                let action = action.to_string();
                (
                    format!(
                        "the catalogue has no action {} for {}",
                        quoted(&action),
                        self.named()
                    ),
                    suggest(&action, &actions),
                )
            });
        }
    }

    pub fn check_path(&self, path: &Path, at: Position, file: &File, findings: &mut Findings) {
        let Some(key) = path
            .keys
            .first()
            .filter(|_| path.root == Root::ResourceAttrs)
        else {
            return;
        };
        let attrs = self.declared(|kind| Some(kind.attrs.as_ref()?.iter().map(|(name, _)| name)));
        if let Some(attrs) = attrs.filter(|attrs| !attrs.contains(&key.as_str())) {
            findings.error(file, at, || {
                (
                    format!(
                        "the catalogue has no attribute {} for {}",
                        quoted(key),
                        self.named()
                    ),
                    suggest(key, &attrs),
                )
            });
        }
    }

    /// The kind that the attribute has in every one of the types that may have it.
    pub fn kind(&self, attribute: &str) -> Option<Kind> {
        let may_have = |kind: &&&ResourceType| {
            kind.attrs
                .as_ref()
                .is_none_or(|attrs| attrs.iter().any(|(name, _)| name.item == attribute))
        };
        self.types
            .iter()
            .filter(may_have)
            .map(|kind| kind.kind_of(attribute))
            .reduce(|a, b| a.filter(|_| a == b))?
    }

    /// What the types declare between them, or `None` if one of them leaves that part open.
    fn declared<I: Iterator<Item = &'a Name>>(
        &self,
        part: impl Fn(&'a ResourceType) -> Option<I>,
    ) -> Option<Vec<&'a str>> {
        let mut names = Vec::new();
        for kind in &self.types {
            names.extend(part(kind)?.map(|name| name.as_str()));
        }
        (!self.types.is_empty()).then_some(names)
    }
}
