//! Stored data, compiled, and the subject of a request once that data is taken into account.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::stored::{Part, Place, Stored};
use crate::model::collections::{HashMap, HashSet};
use crate::model::data::{EntityKey, EntityMap, Record, Records, Symbol, Symbols};
use crate::model::expr::Root;
use crate::model::file::File;
use crate::model::policy::Entity;
use crate::model::request::Subject;
use crate::model::source::Name;
use crate::model::text::Text;
use crate::model::value::Value;

/// Sorted, without repeats.
pub type SymbolSet = SmallVec<[Symbol; 4]>;

pub fn symbol_set(symbols: &mut Symbols, names: &[Name]) -> SymbolSet {
    let mut set: SymbolSet = names.iter().map(|name| symbols.intern(name)).collect();
    set.sort_unstable();
    set.dedup();
    set
}

/// The members that two sorted sets share.
#[inline]
pub fn shared<'a>(a: &'a [Symbol], b: &'a [Symbol]) -> impl Iterator<Item = Symbol> + 'a {
    let (few, many) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    few.iter()
        .copied()
        .filter(move |symbol| many.binary_search(symbol).is_ok())
}

#[derive(Default)]
pub struct Grants {
    pub roles: SymbolSet,
    pub groups: SymbolSet,
}

#[derive(Default)]
pub struct DataIndex {
    pub roles: Symbols,
    pub groups: Symbols,
    pub tenants: Symbols,
    /// The subjects that some `assign` names.
    assignees: EntityMap<Symbol>,
    pub inherited: HashMap<Symbol, SymbolSet>,
    pub group_grants: HashMap<Symbol, Grants>,
    pub subjects: Stored,
    pub members: Stored,
    /// The tenants that list members or an owner.
    pub closed_tenants: HashSet<Symbol>,
    pub resources: Stored,
    resources_by_type: HashMap<Text, Vec<Place>>,
    /// Where the catalogue declares each type: the file, and the place among its types.
    pub types: HashMap<Text, (usize, usize)>,
}

impl DataIndex {
    pub fn compile(files: &[Arc<File>]) -> Self {
        let mut directory = Self::default();
        let (mut subjects, mut members, mut resources) = (Vec::new(), Vec::new(), Vec::new());
        for (file, data) in files.iter().map(|file| &file.data).enumerate() {
            directory.types.extend(
                data.types
                    .iter()
                    .enumerate()
                    .map(|(place, (name, _))| (name.item.clone(), (file, place))),
            );
            for (role, inherits) in data
                .roles
                .iter()
                .filter(|(_, inherits)| !inherits.is_empty())
            {
                directory.inherited.insert(
                    directory.roles.intern(role),
                    symbol_set(&mut directory.roles, inherits),
                );
            }
            for (group, profile) in &data.groups {
                let roles = symbol_set(&mut directory.roles, &profile.roles);
                let groups = symbol_set(&mut directory.groups, &profile.groups);
                directory
                    .group_grants
                    .insert(directory.groups.intern(group), Grants { roles, groups });
            }
            subjects.extend(
                data.subjects
                    .iter()
                    .map(|records| directory.part(file, 0, records)),
            );
            resources.extend(
                data.resources
                    .iter()
                    .map(|records| directory.part(file, 0, records)),
            );
            for (name, records) in data
                .tenants
                .iter()
                .filter_map(|(name, it)| Some((name, it.members.as_ref()?)))
            {
                let tenant = directory.tenants.intern(name);
                if directory.closed_tenants.insert(tenant) {
                    members.push(directory.part(file, tenant, records));
                }
            }
        }
        let resources = Stored::new(resources, |_| false);
        for (place, (_, resource)) in resources.places().zip(resources.iter()) {
            directory
                .resources_by_type
                .entry(resource.kind().into())
                .or_default()
                .push(place);
        }
        let members = Stored::new(members, |part| part.records.is_plain_list());
        Self {
            subjects: Stored::new(subjects, |_| false),
            members,
            resources,
            ..directory
        }
    }

    fn part(&mut self, file: usize, scope: Symbol, records: &Arc<Records>) -> Part {
        for (root, name) in records.given() {
            if root == Root::SubjectRoles {
                &mut self.roles
            } else {
                &mut self.groups
            }
            .intern(name);
        }
        Part {
            file,
            scope,
            records: records.clone(),
        }
    }

    /// `None` if there are none.
    pub fn resources_of(&self, kind: &str) -> Option<impl Iterator<Item = Record<'_>> + use<'_>> {
        Some(
            self.resources_by_type
                .get(kind)?
                .iter()
                .map(|place| self.resources.at(*place).1),
        )
    }

    pub fn assignee(&mut self, subject: &Entity) -> Symbol {
        let next = self.assignees.len() as Symbol;
        *self.assignees.entry(subject.clone()).or_insert(next)
    }

    /// Fills a default `resolved` where it stands, since moving one costs as much as a comparison.
    #[inline]
    pub fn resolve<'s>(
        &'s self,
        subject: &Subject,
        tenant: &str,
        resolved: &mut ResolvedSubject<'s>,
    ) {
        if !(self.assignees.is_empty() && self.subjects.is_empty() && tenant.is_empty()) {
            self.add_stored(subject, tenant, resolved);
        }
        for role in &subject.roles {
            if let Some(role) = self.roles.get(role) {
                resolved.roles.push(role);
            }
        }
        if !(subject.groups.is_empty() && resolved.groups.is_empty()) {
            self.add_groups(subject, resolved);
        }
        if resolved.roles.len() > 1 || !self.inherited.is_empty() {
            close(&mut resolved.roles, |role| self.inherited.get(&role));
        }
    }

    fn add_stored<'s>(
        &'s self,
        subject: &Subject,
        tenant: &str,
        resolved: &mut ResolvedSubject<'s>,
    ) {
        let key = EntityKey(subject.kind(), &subject.id);
        resolved.assignee = self.assignees.get(&key).copied();
        resolved.tenant = if tenant.is_empty() {
            None
        } else {
            self.tenants.get(tenant)
        };
        let closed = resolved
            .tenant
            .filter(|tenant| self.closed_tenants.contains(tenant));
        resolved.stored = self.subjects.get(0, key.0, key.1);
        resolved.member = closed.and_then(|tenant| self.members.get(tenant, key.0, key.1));
        resolved.is_outsider = closed.is_some() && resolved.member.is_none();
        for record in resolved.stored.into_iter().chain(resolved.member) {
            resolved.roles.extend(
                record
                    .names(Root::SubjectRoles)
                    .filter_map(|role| self.roles.get(role)),
            );
            resolved.groups.extend(
                record
                    .names(Root::SubjectGroups)
                    .filter_map(|group| self.groups.get(group)),
            );
        }
    }

    fn add_groups(&self, subject: &Subject, resolved: &mut ResolvedSubject<'_>) {
        resolved.groups.extend(
            subject
                .groups
                .iter()
                .filter_map(|group| self.groups.get(group)),
        );
        close(&mut resolved.groups, |group| {
            self.group_grants.get(&group).map(|grants| &grants.groups)
        });
        for grants in resolved
            .groups
            .iter()
            .filter_map(|group| self.group_grants.get(group))
        {
            resolved.roles.extend_from_slice(&grants.roles);
        }
    }
}

type Closure = SmallVec<[Symbol; 8]>;

/// Adds all that the members lead to, and sorts. Stored for every role, closures could take quadratic space.
#[inline(never)]
fn close<'a>(set: &mut Closure, parents: impl Fn(Symbol) -> Option<&'a SymbolSet>) {
    const SCANNED: usize = 32;
    if set.len() > 1 {
        set.sort_unstable();
        set.dedup();
    }
    let (given, mut next) = (set.len(), 0);
    let mut seen: Option<HashSet<Symbol>> = None;
    while let Some(&member) = set.get(next) {
        for &parent in parents(member).into_iter().flatten() {
            let is_new = match set.len() {
                ..SCANNED => !set.contains(&parent),
                _ => seen
                    .get_or_insert_with(|| set.iter().copied().collect())
                    .insert(parent),
            };
            set.extend(is_new.then_some(parent));
        }
        next += 1;
    }
    if set.len() > given {
        set.sort_unstable();
    }
}

/// A subject in one tenant, with everything that it inherits.
#[derive(Default)]
pub struct ResolvedSubject<'s> {
    pub assignee: Option<Symbol>,
    pub tenant: Option<Symbol>,
    /// The tenant lists its members, and this subject is not one.
    pub is_outsider: bool,
    /// Sorted. Names that no file mentions are left out.
    pub roles: Closure,
    pub groups: Closure,
    pub stored: Option<Record<'s>>,
    pub member: Option<Record<'s>>,
    names: OnceLock<Box<[Vec<Value>; 2]>>,
}

impl ResolvedSubject<'_> {
    /// `subject.roles` and `subject.groups`, as conditions see them.
    pub fn names(&self, subject: &Subject, directory: &DataIndex) -> &[Vec<Value>; 2] {
        let list = |given: &[Text], known: &[Symbol], symbols: &Symbols| {
            let mut names: Vec<&Text> = given
                .iter()
                .chain(known.iter().map(|symbol| symbols.name(*symbol)))
                .collect();
            names.sort_unstable();
            names.dedup();
            names.into_iter().cloned().map(Value::Text).collect()
        };
        self.names.get_or_init(|| {
            Box::new([
                list(&subject.roles, &self.roles, &directory.roles),
                list(&subject.groups, &self.groups, &directory.groups),
            ])
        })
    }
}
