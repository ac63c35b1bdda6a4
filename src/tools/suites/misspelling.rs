//! Misspelt actions and types in tests.
//!
//! A request with a misspelt name is denied like any other that nothing permits. That must not
//! pass for the denial that the test is about, so such a case fails whatever it expects.

use crate::engine::Snapshot;
use crate::model::answer::{Decision, Reason};
use crate::model::collections::HashSet;
use crate::model::expr::Root;
use crate::model::request::Request;
use crate::model::slips::NearNames;
use crate::model::text::{quoted, suggest};

/// The actions and types that the directory names.
pub struct KnownNames<'s> {
    snapshot: &'s Snapshot,
    all: HashSet<(Root, &'s str)>,
    near: NearNames<'s>,
}

impl<'s> KnownNames<'s> {
    pub fn of(snapshot: &'s Snapshot) -> Self {
        let mut known = Self {
            snapshot,
            all: HashSet::default(),
            near: NearNames::default(),
        };
        for mention in snapshot.files.iter().flat_map(|file| &file.vocabulary) {
            if matches!(mention.kind, Root::Action | Root::ResourceType)
                && known.all.insert((mention.kind, &mention.name))
            {
                known.near.add(mention.kind, &mention.name);
            }
        }
        known
    }

    /// What is wrong with the request's action or type, if anything seems to be.
    pub fn misspelling(&self, request: &Request, decision: &Decision<'_>) -> Option<String> {
        let action = request.action.as_deref()?;
        let kind = request.resource.as_ref()?.kind.as_str();

        // Where the catalogue lists the type's actions, there is no need to guess.
        if let Some(declared) = self.snapshot.resource_type(kind)
            && let Some(actions) = &declared.actions
        {
            let actions: Vec<&str> = actions.iter().map(|name| name.as_str()).collect();
            if actions.contains(&action) || self.snapshot.is_meant(action) {
                return None;
            }
            return Some(format!(
                "the catalogue has no action {} for {}; {}",
                quoted(action),
                quoted(kind),
                suggest(action, &actions)
            ));
        }

        if decision.reason != Reason::NoMatch {
            return None;
        }
        self.suspicion(Root::ResourceType, kind)
            .or_else(|| self.suspicion(Root::Action, action))
    }

    /// Why a name looks wrong: it is a wildcard or a list, or it is near one that a file has.
    fn suspicion(&self, root: Root, name: &str) -> Option<String> {
        // A rule may have a wildcard, but in a request that is only an odd name.
        let is_known = self.all.contains(&(root, name)) && !name.contains('*');
        if is_known || self.snapshot.is_meant(name) {
            return None;
        }
        if name.contains(['*', ',']) {
            return Some(format!(
                "{} is one name in a request; test each on its own",
                root.naming(name)
            ));
        }
        let near = self.near.near(root, name).min()?;
        Some(format!(
            "no file names {}; did you mean {}?",
            root.naming(name),
            quoted(near)
        ))
    }
}
