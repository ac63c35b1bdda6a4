//! The data of all files, indexed: roles, groups, tenants, stored subjects and resources, and
//! types.
//!
//! Each name of a role, a group or a tenant gets a number here, so that a decision compares
//! numbers. Compiling the policies adds the names that only they mention.

use std::sync::Arc;

use super::stored::{Part, RecordId, RecordIndex, UNSCOPED};
use super::symbol_set::{SymbolSet, symbol_set};
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{Data, EntityMap, Record, Records, Symbol, Symbols};
use crate::model::expr::Root;
use crate::model::file::File;
use crate::model::policy::Entity;
use crate::model::text::Text;

/// What a group gives its members: roles, and membership of further groups.
#[derive(Default)]
pub struct Grants {
    pub roles: SymbolSet,
    pub groups: SymbolSet,
}

/// Where the catalogue declares a type.
#[derive(Clone, Copy)]
pub struct TypeLocation {
    /// The file's index among the snapshot's.
    pub file: usize,
    /// The type's index among that file's.
    pub index: usize,
}

/// Everything that a directory says besides its policies, routes and relationships.
#[derive(Default)]
pub struct DataIndex {
    pub roles: Symbols,
    pub groups: Symbols,
    pub tenants: Symbols,
    /// A number for each subject that some `assign` names.
    pub(super) assignees: EntityMap<Symbol>,
    /// For each role that inherits any, the roles that it inherits directly.
    pub inherited: HashMap<Symbol, SymbolSet>,
    pub group_grants: HashMap<Symbol, Grants>,
    pub subjects: RecordIndex,
    /// The members of all tenants, each in the scope of its tenant.
    pub members: RecordIndex,
    /// The tenants that list members or an owner.
    pub closed_tenants: HashSet<Symbol>,
    pub resources: RecordIndex,
    resources_by_type: HashMap<Text, Vec<RecordId>>,
    pub types: HashMap<Text, TypeLocation>,
}

impl DataIndex {
    /// This never fails. What is declared twice is reported afterwards, by the compiler's checks.
    pub fn compile(files: &[Arc<File>]) -> Self {
        let mut index = Self::default();
        let mut subjects = Vec::new();
        let mut members = Vec::new();
        let mut resources = Vec::new();
        for (file, data) in files.iter().map(|file| &file.data).enumerate() {
            index.add_declarations(file, data);
            for records in data.subjects.iter() {
                subjects.push(index.part(file, UNSCOPED, records));
            }
            for records in data.resources.iter() {
                resources.push(index.part(file, UNSCOPED, records));
            }
            for (name, tenant) in &data.tenants {
                let Some(records) = &tenant.members else {
                    continue;
                };
                let tenant = index.tenants.intern(name);
                if index.closed_tenants.insert(tenant) {
                    members.push(index.part(file, tenant, records));
                }
            }
        }

        index.resources = RecordIndex::new(resources, |_| false);
        for (id, (_, resource)) in index.resources.ids().zip(index.resources.iter()) {
            let of_type = index.resources_by_type.entry(resource.kind().into());
            of_type.or_default().push(id);
        }
        index.members = RecordIndex::new(members, |part| part.records.is_plain_list());
        index.subjects = RecordIndex::new(subjects, |_| false);
        index
    }

    /// Adds the types, roles and groups of one file.
    fn add_declarations(&mut self, file: usize, data: &Data) {
        for (index, (name, _)) in data.types.iter().enumerate() {
            self.types
                .insert(name.item.clone(), TypeLocation { file, index });
        }
        for (role, inherits) in &data.roles {
            if !inherits.is_empty() {
                let role = self.roles.intern(role);
                self.inherited
                    .insert(role, symbol_set(&mut self.roles, inherits));
            }
        }
        for (group, profile) in &data.groups {
            let grants = Grants {
                roles: symbol_set(&mut self.roles, &profile.roles),
                groups: symbol_set(&mut self.groups, &profile.groups),
            };
            self.group_grants.insert(self.groups.intern(group), grants);
        }
    }

    /// Makes a part of some records, and numbers the roles and groups that they give.
    fn part(&mut self, file: usize, scope: Symbol, records: &Arc<Records>) -> Part {
        for (root, name) in records.given() {
            if root == Root::SubjectRoles {
                self.roles.intern(name);
            } else {
                self.groups.intern(name);
            }
        }
        Part {
            file,
            scope,
            records: records.clone(),
        }
    }

    /// The stored resources of a type, or `None` if there are none.
    pub fn resources_of(&self, kind: &str) -> Option<impl Iterator<Item = Record<'_>> + use<'_>> {
        let ids = self.resources_by_type.get(kind)?;
        Some(ids.iter().map(|id| self.resources.record(*id)))
    }

    /// The number of a subject that an `assign` names, which it is given now if it has none yet.
    pub fn assignee(&mut self, subject: &Entity) -> Symbol {
        let next = self.assignees.len() as Symbol;
        *self.assignees.entry(subject.clone()).or_insert(next)
    }
}
