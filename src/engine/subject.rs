//! Resolving a request's subject: everything that it has once stored data is taken into account.
//!
//! Its groups are those that the request sends, those that are stored for it or for its membership
//! of the tenant, and all that these are in. Its roles come from the same three sources and from
//! its groups, with all that they inherit.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::data_index::DataIndex;
use super::stored::UNSCOPED;
use super::symbol_set::SymbolSet;
use crate::model::collections::HashSet;
use crate::model::data::{EntityKey, Record, Symbol, Symbols};
use crate::model::expr::Root;
use crate::model::request::Subject;
use crate::model::text::Text;
use crate::model::value::Value;

/// A set with fewer members than this is searched one by one. A larger one gets a hash table.
const MAX_SCANNED: usize = 32;

/// All the roles that a subject has, or all its groups.
type HeldSymbols = SmallVec<[Symbol; 8]>;

/// A subject in one tenant, with everything that it inherits.
#[derive(Default)]
pub struct ResolvedSubject<'s> {
    /// Its number, if some `assign` names it.
    pub assignee: Option<Symbol>,
    /// `None` if the request has no tenant, or one that has no number.
    pub tenant: Option<Symbol>,
    /// The tenant lists its members, and this subject is not one.
    pub is_outsider: bool,
    /// Sorted, like `groups`. Names that no file mentions are left out.
    pub roles: HeldSymbols,
    pub groups: HeldSymbols,
    /// Its record under `subjects`.
    pub stored: Option<Record<'s>>,
    /// Its record among the tenant's members.
    pub member: Option<Record<'s>>,
    /// Made only when something reads them.
    names: OnceLock<Box<HeldNames>>,
}

/// `subject.roles` and `subject.groups` as conditions see them: sorted, and with the names that no
/// file mentions.
pub struct HeldNames {
    pub roles: Vec<Value>,
    pub groups: Vec<Value>,
}

impl ResolvedSubject<'_> {
    /// `subject` and `data` are those that this was resolved from.
    pub fn names(&self, subject: &Subject, data: &DataIndex) -> &HeldNames {
        self.names.get_or_init(|| {
            Box::new(HeldNames {
                roles: sorted_names(&subject.roles, &self.roles, &data.roles),
                groups: sorted_names(&subject.groups, &self.groups, &data.groups),
            })
        })
    }
}

fn sorted_names(sent: &[Text], held: &[Symbol], symbols: &Symbols) -> Vec<Value> {
    let held = held.iter().map(|symbol| symbols.name(*symbol));
    let mut names: Vec<&Text> = sent.iter().chain(held).collect();
    names.sort_unstable();
    names.dedup();
    names.into_iter().cloned().map(Value::Text).collect()
}

impl DataIndex {
    /// Fills in `resolved`, which must be a default one. It is not returned, since moving one costs
    /// as much as a comparison. Each step is skipped where it has nothing to do.
    #[inline]
    pub fn resolve<'s>(
        &'s self,
        subject: &Subject,
        tenant: &str,
        resolved: &mut ResolvedSubject<'s>,
    ) {
        if !self.assignees.is_empty() || !self.subjects.is_empty() || !tenant.is_empty() {
            self.add_stored(subject, tenant, resolved);
        }
        for role in &subject.roles {
            if let Some(role) = self.roles.get(role) {
                resolved.roles.push(role);
            }
        }
        if !subject.groups.is_empty() || !resolved.groups.is_empty() {
            self.add_groups(subject, resolved);
        }
        if resolved.roles.len() > 1 || !self.inherited.is_empty() {
            transitive_closure(&mut resolved.roles, |role| self.inherited.get(&role));
        }
    }

    /// Finds the subject's number, its tenant and its records, and adds their roles and groups.
    fn add_stored<'s>(
        &'s self,
        subject: &Subject,
        tenant: &str,
        resolved: &mut ResolvedSubject<'s>,
    ) {
        let kind = subject.kind();
        let id = subject.id.as_str();
        resolved.assignee = self.assignees.get(&EntityKey(kind, id)).copied();
        if !tenant.is_empty() {
            resolved.tenant = self.tenants.get(tenant);
        }
        resolved.stored = self.subjects.get(UNSCOPED, kind, id);
        if let Some(tenant) = resolved.tenant
            && self.closed_tenants.contains(&tenant)
        {
            resolved.member = self.members.get(tenant, kind, id);
            resolved.is_outsider = resolved.member.is_none();
        }
        for record in resolved.stored.into_iter().chain(resolved.member) {
            let roles = record.names(Root::SubjectRoles);
            resolved
                .roles
                .extend(roles.filter_map(|role| self.roles.get(role)));
            let groups = record.names(Root::SubjectGroups);
            resolved
                .groups
                .extend(groups.filter_map(|group| self.groups.get(group)));
        }
    }

    /// Adds the request's groups, the groups that any group is in, and the roles of them all.
    fn add_groups(&self, subject: &Subject, resolved: &mut ResolvedSubject<'_>) {
        let sent = subject.groups.iter();
        resolved
            .groups
            .extend(sent.filter_map(|group| self.groups.get(group)));
        transitive_closure(&mut resolved.groups, |group| {
            self.group_grants.get(&group).map(|grants| &grants.groups)
        });
        for group in &resolved.groups {
            if let Some(grants) = self.group_grants.get(group) {
                resolved.roles.extend_from_slice(&grants.roles);
            }
        }
    }
}

/// Adds all that the members lead to, breadth first, and leaves the set sorted and without repeats.
///
/// It is done for each request because, stored for every role, closures could take quadratic space.
#[inline(never)]
fn transitive_closure<'a>(
    set: &mut HeldSymbols,
    parents: impl Fn(Symbol) -> Option<&'a SymbolSet>,
) {
    if set.len() > 1 {
        set.sort_unstable();
        set.dedup();
    }
    let original_len = set.len();
    let mut seen: Option<HashSet<Symbol>> = None;
    // The set is its own queue.
    let mut next = 0;
    while let Some(&member) = set.get(next) {
        for &parent in parents(member).into_iter().flatten() {
            let is_new = if set.len() < MAX_SCANNED {
                !set.contains(&parent)
            } else {
                let seen = seen.get_or_insert_with(|| set.iter().copied().collect());
                seen.insert(parent)
            };
            if is_new {
                set.push(parent);
            }
        }
        next += 1;
    }
    if set.len() > original_len {
        set.sort_unstable();
    }
}
