//! A drive: documents in folders four deep, each folder shared with a group, and groups inside
//! groups.

use std::fmt::Write;

use anyhow::Result;
use serde_json::{Value, json};
use tempfile::TempDir;

const MODEL: &str = "model
  schema 1.1
type user
type group
  relations
    define member: [user, group#member]
type folder
  relations
    define parent: [folder]
    define viewer: [user, group#member] or viewer from parent
type doc
  relations
    define parent: [folder]
    define owner: [user]
    define viewer: [user] or owner or viewer from parent
";
/// A tree of 1 + 3 + 9 + 27 folders.
const TREE: usize = 40;

pub fn policy(action: &str) -> (String, String) {
    (
        "drive.yaml".into(),
        format!(
            "rules: [{{ id: view, effect: permit, actions: [{action}], resource: doc, \
             condition: {{ rel: viewer }} }}]\n"
        ),
    )
}

/// Only the number of trees, groups and users grows with the size, so a check has as far to walk in
/// each.
pub struct Drive {
    users: usize,
    /// Each group's users.
    members: Vec<Vec<usize>>,
    /// The group that each folder is shared with.
    folder_groups: Vec<usize>,
    /// Each document's folder and owner.
    docs: Vec<(usize, usize)>,
}

/// Folders are numbered tree by tree, and within a tree level by level.
fn parent(folder: usize) -> Option<usize> {
    let in_tree = folder % TREE;
    (in_tree > 0).then(|| folder - in_tree + (in_tree - 1) / 3)
}

/// Every second group has the next one in it.
fn subgroup(group: usize) -> Option<usize> {
    group.is_multiple_of(2).then_some(group + 1)
}

impl Drive {
    /// A drive with about this many relationships.
    pub fn new(relationships: usize) -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        let users = relationships / 10;
        let groups = relationships / 50;
        let folders = relationships / 1000 * TREE;
        let members = (0..groups)
            .map(|_| (0..10).map(|_| rng.usize(..users)).collect())
            .collect();
        let folder_groups = (0..folders).map(|_| rng.usize(..groups)).collect();
        let docs = (0..relationships * 356 / 1000)
            .map(|_| (rng.usize(..folders), rng.usize(..users)))
            .collect();
        Self {
            users,
            members,
            folder_groups,
            docs,
        }
    }

    pub fn directory(&self) -> Result<TempDir> {
        let mut text = "relationships:\n".to_owned();
        for (group, members) in self.members.iter().enumerate() {
            for user in members {
                writeln!(text, "  - group:g{group}#member@user:u{user}")?;
            }
            if let Some(inner) = subgroup(group) {
                writeln!(text, "  - group:g{group}#member@group:g{inner}#member")?;
            }
        }
        for (folder, group) in self.folder_groups.iter().enumerate() {
            writeln!(text, "  - folder:f{folder}#viewer@group:g{group}#member")?;
            if let Some(parent) = parent(folder) {
                writeln!(text, "  - folder:f{folder}#parent@folder:f{parent}")?;
            }
        }
        for (doc, (folder, owner)) in self.docs.iter().enumerate() {
            writeln!(
                text,
                "  - doc:d{doc}#parent@folder:f{folder}\n  - doc:d{doc}#owner@user:u{owner}"
            )?;
        }
        super::directory([
            ("model.fga".into(), MODEL.into()),
            policy("read"),
            ("relationships.yaml".into(), text),
        ])
    }

    /// Every user who may view the document.
    fn viewers(&self, doc: usize) -> Vec<usize> {
        let groups = std::iter::successors(Some(self.docs[doc].0), |folder| parent(*folder))
            .map(|folder| self.folder_groups[folder]);
        let groups = groups.flat_map(|group| [group].into_iter().chain(subgroup(group)));
        groups
            .flat_map(|group| &self.members[group])
            .copied()
            .chain([self.docs[doc].1])
            .collect()
    }

    /// Requests that are all allowed, or all denied.
    pub fn requests(&self, allowed: bool) -> Vec<Value> {
        let mut rng = fastrand::Rng::with_seed(2);
        let attempts = std::iter::repeat_with(|| {
            let doc = rng.usize(..self.docs.len());
            let viewers = self.viewers(doc);
            let user = if allowed {
                viewers[rng.usize(..viewers.len())]
            } else {
                rng.usize(..self.users)
            };
            let request = json!({
                "subject": { "id": format!("u{user}") },
                "action": "read",
                "resource": { "type": "doc", "id": format!("d{doc}") },
            });
            (viewers.contains(&user) == allowed).then_some(request)
        });
        attempts.flatten().take(super::REQUESTS).collect()
    }
}
