//! Data documents: roles, groups, stored subjects and resources, tenants, variables and the catalogue.

use std::sync::Arc;

use super::condition::Scope;
use crate::model::data::{Profile, RecordsBuilder, ResourceType, Tenant, tight};
use crate::model::expr::{Expr, Op, Path, Root};
use crate::model::file::File;
use crate::model::policy::{
    Assignment, Audience, DEFAULT_PRIORITY, DEFAULT_SUBJECT_TYPE, Effect, Policy, Rule,
};
use crate::model::slips::{EDITION, Standing};
use crate::model::source::{Name, Placed};
use crate::model::value::{Kind, Map, Value};
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

pub const DATA_KEYS: &[&str] = &[
    "roles",
    "groups",
    "teams",
    "subjects",
    "resources",
    "tenants",
    "vars",
    "defs",
    "types",
    "relationships",
    "issuers",
    "routes",
    "edition",
    "meant",
];
pub const HEADER_KEYS: &[&str] = &["$schema", "description", "format"];
pub const ROLE_KEYS: &[&str] = &["inherits", "permissions", "description"];
pub const GROUP_KEYS: &[&str] = &["roles", "groups", "description"];
pub const PROFILE_KEYS: &[&str] = &["roles", "groups", "attrs", "description"];
pub const RESOURCE_KEYS: &[&str] = &["attrs", "tags", "description"];
pub const TENANT_KEYS: &[&str] = &["owner", "members", "open_until_first_policy", "description"];
pub const TYPE_KEYS: &[&str] = &["actions", "attrs", "description"];
pub const KINDS: &[(&str, Option<Kind>)] = &[
    ("string", Some(Kind::Text)),
    ("number", Some(Kind::Number)),
    ("integer", Some(Kind::Number)),
    ("boolean", Some(Kind::Bool)),
    ("bool", Some(Kind::Bool)),
    ("list", Some(Kind::List)),
    ("array", Some(Kind::List)),
    ("map", Some(Kind::Map)),
    ("object", Some(Kind::Map)),
    ("time", None),
    ("any", None),
];

const LONG_LIST: usize = 1 << 15;

/// Reads some of the entries of a long section, or of a long list in `vars`.
pub fn read_batch(reader: &mut Reader<'_>, keys: &[Name], batch: Node, file: &mut File) {
    let [_, variable] = keys else {
        return read_data(
            reader,
            &Node::map(batch.at, [(keys[0].as_str(), batch)]),
            file,
        );
    };
    reader.check_variable(&batch);
    let [at_first, at_last] = [batch.items().first(), batch.items().last()]
        .map(|item| item.map_or(0, |item| reader.text_from(item.at).len()));
    let list = reader.begun_lists.entry(variable.at).or_default();
    // A list that grows is copied. One that is most of its file would then need twice its memory, so a long one gets
    // room for all that the rest of the file could hold. What is never filled is never resident.
    if list.len() >= LONG_LIST && list.capacity() - list.len() < batch.items().len() {
        let batches_left = at_last / at_first.saturating_sub(at_last).max(1) + 2;
        let more = batches_left.saturating_mul(batch.items().len());
        if (list.len() + more).saturating_mul(size_of::<Value>()) < reader.budget.free() {
            let _ = list.try_reserve_exact(more);
        }
    }
    if reader.budget.reserve(list, batch.items().len())
        && reader
            .budget
            .claim(batch.items().len() * size_of::<Value>())
    {
        list.extend(batch.items().iter().map(Node::to_value));
    }
}

pub fn read_data(reader: &mut Reader<'_>, node: &Node, file: &mut File) {
    reader.keys(node, "a data document", &[DATA_KEYS, HEADER_KEYS]);
    reader.standing = Standing::Granted;
    for (key, kind) in [
        ("roles", Root::SubjectRoles),
        ("groups", Root::SubjectGroups),
        ("teams", Root::SubjectGroups),
        ("tenants", Root::Tenant),
        ("types", Root::ResourceType),
    ] {
        reader.with_standing(Standing::Declared, |reader| {
            reader.mention_keys(node.get(key), kind)
        });
    }
    let data = &mut file.data;
    data.editions.extend(
        node.get("edition")
            .and_then(|edition| reader.edition(edition)),
    );
    for name in node.get("meant").map(Node::items).unwrap_or_default() {
        data.meant.extend(
            reader
                .name(name, "an item of `meant`")
                .map(|name| name.item),
        );
    }
    for (name, role) in reader.section(node, "roles", "a role", ROLE_KEYS) {
        file.policies.extend(
            role.get("permissions")
                .map(|permissions| reader.role_policy(&name, permissions).into()),
        );
        data.roles
            .push((name, reader.names(role.get("inherits"), Root::SubjectRoles)));
    }
    for key in ["groups", "teams"] {
        for (name, group) in reader.section(node, key, "a group", GROUP_KEYS) {
            data.groups.push((name, reader.profile(group)));
        }
    }
    let filled = |builder: RecordsBuilder| {
        Some(builder.finish())
            .filter(|it| it.len() > 0)
            .map(Arc::new)
    };
    data.subjects.extend(filled(reader.profiles(
        node,
        "subjects",
        "a subject",
        Root::SubjectAttrs,
    )));
    let mut resources = RecordsBuilder::default();
    for (name, resource) in reader.section(node, "resources", "a resource", RESOURCE_KEYS) {
        let (attrs, tags) = (reader.values(resource, "attrs"), reader.tags(resource));
        reader.check_attrs(resource, Root::ResourceAttrs);
        reader.mention_keys(resource.get("tags"), Root::Tags);
        if let Some(entity) = reader.named_entity(&name, "a stored resource", "") {
            reader.mention(Root::ResourceType, &entity.kind, entity.at);
            reader.check_name(Root::ResourceId, &entity.id, entity.at);
            resources.push(
                &entity,
                Profile {
                    attrs,
                    ..Profile::default()
                },
                tags,
            );
        }
    }
    data.resources.extend(filled(resources));
    for (name, tenant) in reader.section(node, "tenants", "a tenant", TENANT_KEYS) {
        data.tenants.push((name, reader.tenant(tenant)));
    }
    for (name, kind) in reader.section(node, "types", "a type", TYPE_KEYS) {
        data.types.push((
            name,
            reader.with_standing(Standing::Listed, |reader| reader.resource_type(kind)),
        ));
    }
    for (name, issuer) in reader.section(node, "issuers", "an issuer", super::issuer::ISSUER_KEYS) {
        data.issuers.extend(reader.issuer(name, issuer));
    }
    let vars = node
        .get("vars")
        .map(|vars| reader.entries(vars, "`vars`"))
        .unwrap_or_default();
    vars.iter()
        .for_each(|(_, value)| reader.check_variable(value));
    for (name, node) in vars {
        let begun = reader.begun_lists.remove(&name.at).map(|mut list| {
            list.reserve_exact(node.items().len());
            list.extend(node.items().iter().map(Node::to_value));
            Value::List(tight(list))
        });
        data.vars
            .push((name.clone(), begun.unwrap_or_else(|| node.to_value())));
    }
    // A def may serve a deny as well as a permit, so it vouches for no name.
    reader.standing = Standing::Mentioned;
    for (name, body) in node
        .get("defs")
        .map(|defs| reader.entries(defs, "`defs`"))
        .unwrap_or_default()
    {
        let body = reader
            .def(body)
            .unwrap_or_else(|| Expr::new(Op::All, [], body.at));
        data.defs.push((name.clone(), body));
    }
    for route in node
        .get("routes")
        .map(|list| reader.list(list, "`routes`"))
        .unwrap_or_default()
    {
        data.routes.extend(reader.route(route));
    }
    for item in node
        .get("relationships")
        .map(|list| reader.list(list, "`relationships`"))
        .unwrap_or_default()
    {
        reader.relationship(item, &mut file.relationships);
    }
}

impl Reader<'_> {
    /// The named entries under `node[key]`. An entry with nothing after its name declares just the name.
    fn section<'n>(
        &mut self,
        node: &'n Node,
        key: &str,
        what: &str,
        known: &[&str],
    ) -> Vec<(Name, &'n Node)> {
        let entries = node
            .get(key)
            .map(|section| self.entries(section, &format!("`{key}`")))
            .unwrap_or_default();
        let mut found = Vec::with_capacity(entries.len());
        for (name, body) in entries {
            if !body.is_null() {
                self.keys(body, what, &[known]);
            }
            let name = self.name(&Node::text(name.at, name.item.clone()), what);
            found.extend(
                name.and_then(|name| self.literal(name, what))
                    .map(|name| (name, body)),
            );
        }
        found
    }

    /// An expression, a condition in the JSON form, or a number.
    fn def(&mut self, node: &Node) -> Option<Expr> {
        match node.shape {
            Shape::Number(..) => Some(Expr::literal(node.to_value(), node.at)),
            Shape::List(_) => self.fail(
                node.at,
                "a def is a list",
                "put the whole expression in quotes, or the list in `vars`",
            ),
            _ => self.condition(node, Scope::default()),
        }
    }

    fn edition(&mut self, node: &Node) -> Option<Placed<u8>> {
        match node.as_name().and_then(|digits| digits.parse().ok()) {
            Some(edition @ 1..=EDITION) => Some(Placed::new(edition, node.at)),
            _ => self.fail(
                node.at,
                "this release of sayso does not know that `edition`",
                format!("write {EDITION}, or upgrade sayso"),
            ),
        }
    }

    fn role_policy(&mut self, role: &Name, permissions: &Node) -> Policy {
        let mut rules = Vec::new();
        for (kind, actions) in self.entries(permissions, "`permissions`") {
            rules.push(Rule {
                id: kind.item.clone(),
                has_own_id: true,
                at: kind.at,
                effect: Effect::Permit,
                priority: DEFAULT_PRIORITY,
                actions: self.globs(Some(actions), Root::Action),
                types: self.globs(
                    Some(&Node::text(kind.at, kind.item.clone())),
                    Root::ResourceType,
                ),
                ..Rule::default()
            });
        }
        Policy {
            id: Name::new(format!("role:{}", role.item), role.at),
            at: role.at,
            priority: DEFAULT_PRIORITY,
            assign: Assignment {
                to: Some(Audience {
                    roles: [role.clone()].into(),
                    ..Audience::default()
                }),
                ..Assignment::default()
            },
            rules: rules.into(),
            ..Policy::default()
        }
    }

    fn profile(&mut self, node: &Node) -> Profile {
        let (roles, groups) = (
            self.names(node.get("roles"), Root::SubjectRoles),
            self.names(node.get("groups"), Root::SubjectGroups),
        );
        Profile {
            roles,
            groups,
            attrs: self.values(node, "attrs"),
        }
    }

    fn profiles(&mut self, node: &Node, key: &str, what: &str, attrs: Root) -> RecordsBuilder {
        let mut records = RecordsBuilder::default();
        for (name, body) in self.section(node, key, what, PROFILE_KEYS) {
            let Some(subject) = self.named_entity(&name, what, DEFAULT_SUBJECT_TYPE) else {
                continue;
            };
            self.mention(Root::SubjectType, &subject.kind, subject.at);
            self.check_name(Root::SubjectId, &subject.id, subject.at);
            self.check_attrs(body, attrs);
            records.push(&subject, self.profile(body), Map::new());
        }
        records
    }

    fn check_attrs(&mut self, owner: &Node, root: Root) {
        self.mention_keys(owner.get("attrs"), root);
        for (key, value) in owner
            .get("attrs")
            .and_then(Node::entries)
            .unwrap_or_default()
        {
            self.check_booleans(value, &Path::of(root).child(key));
        }
    }

    fn mention_keys(&mut self, map: Option<&Node>, kind: Root) {
        for (key, _) in map.and_then(Node::entries).unwrap_or_default() {
            self.mention(kind, key, key.at);
        }
    }

    fn tenant(&mut self, node: &Node) -> Tenant {
        let is_map = node
            .get("members")
            .is_some_and(|members| members.entries().is_some());
        let mut members = if is_map {
            self.profiles(node, "members", "a member", Root::Membership)
        } else {
            Default::default()
        };
        for listed in node
            .get("members")
            .filter(|_| !is_map)
            .map(Node::items)
            .unwrap_or_default()
        {
            self.subject(listed)
                .inspect(|member| members.push(member, Profile::default(), Map::new()));
        }
        let owner = node.get("owner").and_then(|owner| self.subject(owner));
        if let Some(owner) = owner.as_ref().filter(|owner| !members.has(owner)) {
            members.push(owner, Profile::default(), Map::new());
        }
        let members = (owner.is_some() || node.has("members")).then(|| Arc::new(members.finish()));
        Tenant {
            owner,
            members,
            open_until_first_policy: self.switch(node, "open_until_first_policy"),
        }
    }

    fn resource_type(&mut self, node: &Node) -> ResourceType {
        self.mention_keys(node.get("attrs"), Root::ResourceAttrs);
        let attrs = node.get("attrs").map(|attrs| {
            let entries = self.entries(attrs, "a type's `attrs`").iter();
            entries
                .map(|(name, kind)| {
                    (
                        name.clone(),
                        self.keyword(kind, "a kind of attribute", KINDS).flatten(),
                    )
                })
                .collect()
        });
        ResourceType {
            actions: node
                .get("actions")
                .map(|actions| self.names(Some(actions), Root::Action)),
            attrs,
        }
    }
}
