//! A hash of all the stored data under one root, to tell whether two snapshots have the same.
//!
//! Each entry is written out and hashed on its own, and the hashes are added up. So it does not
//! matter in which order, or in which file, the entries were written.

use std::collections::BTreeSet;

use crate::engine::Snapshot;
use crate::model::collections::HashMap;
use crate::model::expr::Root;
use crate::model::source::Name;
use crate::model::text::Text;
use crate::model::value::Value;

/// The roots under which stored data can add to a request.
const STORED_ROOTS: [Root; 6] = [
    Root::SubjectRoles,
    Root::SubjectGroups,
    Root::SubjectAttrs,
    Root::Membership,
    Root::ResourceAttrs,
    Root::Tags,
];

/// The hashes of one snapshot, each worked out when it is first asked for.
pub struct StoredHashes<'s> {
    snapshot: &'s Snapshot,
    by_root: HashMap<Root, u128>,
}

impl<'s> StoredHashes<'s> {
    pub fn new(snapshot: &'s Snapshot) -> Self {
        Self {
            snapshot,
            by_root: HashMap::default(),
        }
    }

    /// `None` for a root under which nothing is ever stored.
    pub fn under(&mut self, root: Root) -> Option<u128> {
        if !STORED_ROOTS.contains(&root) {
            return None;
        }
        let hash = self.by_root.entry(root).or_insert_with(|| {
            let mut hash = UnorderedHash(0);
            hash.add_records(self.snapshot, root);
            if is_roles_or_groups(root) {
                hash.add_inheritance(self.snapshot, root);
            }
            hash.0
        });
        Some(*hash)
    }
}

fn is_roles_or_groups(root: Root) -> bool {
    matches!(root, Root::SubjectRoles | Root::SubjectGroups)
}

/// The wrapping sum of the hashes of some entries.
struct UnorderedHash(u128);

impl UnorderedHash {
    fn add(&mut self, entry: &str) {
        let hash = blake3::hash(entry.as_bytes());
        let first_half = hash.as_bytes().first_chunk().unwrap_or(&[0; 16]);
        self.0 = self.0.wrapping_add(u128::from_le_bytes(*first_half));
    }

    /// Adds each stored resource, or else each stored subject and member, with what it has there.
    fn add_records(&mut self, snapshot: &Snapshot, root: Root) {
        let data = &snapshot.data;
        // Each table, with the root under which its records' maps are read.
        let tables = match root {
            Root::ResourceAttrs | Root::Tags => vec![(&data.resources, root)],
            _ => vec![
                (&data.subjects, Root::SubjectAttrs),
                (&data.members, Root::Membership),
            ],
        };
        for (table, map_root) in tables {
            for (part, record) in table.iter() {
                let tenant = (map_root == Root::Membership).then(|| data.tenants.name(part.scope));
                let names = is_roles_or_groups(root).then(|| {
                    [Root::SubjectRoles, Root::SubjectGroups]
                        .map(|kind| BTreeSet::from_iter(record.names(kind)))
                });
                let map =
                    (root == map_root).then(|| Value::Map(record.map(root).to_map()).to_string());
                let entry = (tenant, record.kind(), record.id(), names, map);
                self.add(&format!("{entry:?}"));
            }
        }
    }

    /// Adds the roles and groups that come with each group, and for roles, with each role.
    fn add_inheritance(&mut self, snapshot: &Snapshot, root: Root) {
        for file in &snapshot.files {
            for (name, group) in &file.data.groups {
                let given = [sorted(&group.roles), sorted(&group.groups)];
                self.add(&format!("group {:?} {given:?}", name.item));
            }
            for (name, inherits) in &file.data.roles {
                if root == Root::SubjectRoles && !inherits.is_empty() {
                    self.add(&format!("role {:?} {:?}", name.item, sorted(inherits)));
                }
            }
        }
    }
}

fn sorted(names: &[Name]) -> BTreeSet<&Text> {
    names.iter().map(|name| &name.item).collect()
}
