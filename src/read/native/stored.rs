//! Stored subjects and resources, and tenants with their members.
//!
//! There may be millions of these. So they are packed into `Records` as they are read, and their
//! ids are checked for slips but kept out of the vocabulary.

use std::sync::Arc;

use crate::model::data::{Data, Profile, RecordsBuilder, Tenant};
use crate::model::expr::{Path, Root};
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::value::Map;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// The keys of a stored subject, or of a tenant's member.
pub const PROFILE_KEYS: &[&str] = &["roles", "groups", "attrs", "description"];
pub const RESOURCE_KEYS: &[&str] = &["attrs", "tags", "description"];
pub const TENANT_KEYS: &[&str] = &["owner", "members", "open_until_first_policy", "description"];

impl Reader<'_> {
    /// Adds the `subjects`, the `resources` and the `tenants` of a document to `data`.
    pub(super) fn stored_data(&mut self, document: &Node, data: &mut Data) {
        let subjects = self
            .profiles(document, "subjects", "a subject", Root::SubjectAttrs)
            .finish();
        if subjects.len() > 0 {
            data.subjects.push(Arc::new(subjects));
        }
        let resources = self.stored_resources(document).finish();
        if resources.len() > 0 {
            data.resources.push(Arc::new(resources));
        }
        for (name, tenant) in self.section(document, "tenants", "a tenant", TENANT_KEYS) {
            data.tenants.push((name, self.tenant(tenant)));
        }
    }

    /// The roles, groups and attributes that a subject, a member or a group is given.
    pub(super) fn profile(&mut self, node: &Node) -> Profile {
        Profile {
            roles: self.names(node.get("roles"), Root::SubjectRoles),
            groups: self.names(node.get("groups"), Root::SubjectGroups),
            attrs: self.values(node, "attrs"),
        }
    }

    /// Reads the map of subjects under `key`. `attrs_root` is where policies find their `attrs`.
    fn profiles(&mut self, node: &Node, key: &str, what: &str, attrs_root: Root) -> RecordsBuilder {
        let mut records = RecordsBuilder::default();
        for (name, body) in self.section(node, key, what, PROFILE_KEYS) {
            let Some(subject) = self.named_entity(&name, what, DEFAULT_SUBJECT_TYPE) else {
                continue;
            };
            self.mention(Root::SubjectType, &subject.kind, subject.at);
            self.check_name(Root::SubjectId, &subject.id, subject.at);
            self.check_attrs(body, attrs_root);
            records.push(&subject, self.profile(body), Map::new());
        }
        records
    }

    fn stored_resources(&mut self, document: &Node) -> RecordsBuilder {
        let mut records = RecordsBuilder::default();
        for (name, body) in self.section(document, "resources", "a resource", RESOURCE_KEYS) {
            let profile = Profile {
                attrs: self.values(body, "attrs"),
                ..Profile::default()
            };
            let tags = self.tags(body);
            self.check_attrs(body, Root::ResourceAttrs);
            self.mention_keys(body, "tags", Root::Tags);
            let Some(resource) = self.named_entity(&name, "a stored resource", "") else {
                continue;
            };
            self.mention(Root::ResourceType, &resource.kind, resource.at);
            self.check_name(Root::ResourceId, &resource.id, resource.at);
            records.push(&resource, profile, tags);
        }
        records
    }

    /// Checks the `attrs` of `owner` for slips.
    fn check_attrs(&mut self, owner: &Node, root: Root) {
        self.mention_keys(owner, "attrs", root);
        for (key, value) in owner.entries_of("attrs") {
            self.check_booleans(value, &Path::of(root).child(key));
        }
    }

    /// Reads a tenant. Its owner is a member too. One with neither key has no list of members,
    /// which differs from an empty list.
    fn tenant(&mut self, node: &Node) -> Tenant {
        let mut members = self.tenant_members(node);
        let owner = node.get("owner").and_then(|owner| self.subject(owner));
        if let Some(owner) = &owner
            && !members.has(owner)
        {
            members.push(owner, Profile::default(), Map::new());
        }
        let lists_members = owner.is_some() || node.has("members");
        Tenant {
            owner,
            members: lists_members.then(|| Arc::new(members.finish())),
            open_until_first_policy: self.switch(node, "open_until_first_policy"),
        }
    }

    /// `members` is a map with a profile for each, or a list of subjects.
    fn tenant_members(&mut self, tenant: &Node) -> RecordsBuilder {
        if tenant.get("members").is_some_and(Node::is_map) {
            return self.profiles(tenant, "members", "a member", Root::Membership);
        }
        let mut members = RecordsBuilder::default();
        for item in tenant.items_of("members") {
            if let Some(member) = self.subject(item) {
                members.push(&member, Profile::default(), Map::new());
            }
        }
        members
    }
}
