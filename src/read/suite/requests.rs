//! The parts of which a suite makes its requests: subjects, resources and settings.
//!
//! Each part is read as a [`Request`] that has nothing else, and is checked as a real request is.

use std::sync::Arc;

use jiff::Timestamp;

use crate::model::collections::HashMap;
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, split_entity};
use crate::model::request::{Request, Resource, Subject};
use crate::model::text::{Text, did_you_mean, quoted};
use crate::model::value::parse_time;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// What a suite sets for all of its tests, and a test for itself.
pub const SETTING_KEYS: &[&str] = &[
    "now",
    "claims",
    "context",
    "tenant",
    "application",
    "relationships",
];
pub const SUBJECT_KEYS: &[&str] = &["type", "id", "roles", "groups", "attrs", "membership"];
pub const RESOURCE_KEYS: &[&str] = &["type", "id", "attrs", "tags"];

/// What the keys in [`SETTING_KEYS`] say.
#[derive(Default)]
pub struct Settings {
    /// `None` for the real clock.
    pub now: Option<Timestamp>,
    /// A request with the claims, the context, the tenant, the application and the relationships.
    pub defaults: Request,
}

/// The subjects and the resources that a test may call by name.
pub struct Fixtures<'a> {
    pub subjects: Parties<'a>,
    pub resources: Parties<'a>,
}

/// The named subjects of a suite, or its named resources.
pub struct Parties<'a> {
    kind: PartyKind,
    by_name: HashMap<Text, Arc<Request>>,
    /// Ids that need no entry in the suite, sorted.
    known_ids: &'a [&'a str],
}

#[derive(Clone, Copy)]
enum PartyKind {
    Subject,
    Resource,
}

impl PartyKind {
    /// The key of a suite under which they are defined.
    fn section(self) -> &'static str {
        match self {
            Self::Subject => "subjects",
            Self::Resource => "resources",
        }
    }

    /// How one is written that has no entry.
    fn inline_form(self) -> &'static str {
        match self {
            Self::Subject => "user:ID",
            Self::Resource => "TYPE:ID",
        }
    }
}

impl Reader<'_> {
    /// Reads the settings of `node`, on top of the outer ones. The context is overlaid key by key,
    /// relationships add up, and the rest is replaced.
    pub(super) fn settings(&mut self, node: &Node, outer: &Settings) -> Settings {
        let now = node.get("now").and_then(|now| self.clock(now));
        let inherited = &outer.defaults;
        let context = inherited.context.overlaid(&self.values(node, "context"));
        let claims = if node.has("claims") {
            self.values(node, "claims")
        } else {
            inherited.claims.clone()
        };
        let tenant = self.optional_name(node, "tenant");
        let application = self.optional_name(node, "application");
        let mut relationships = inherited.relationships.clone();
        relationships.extend(self.texts(node, "relationships"));
        let defaults = Request {
            context,
            claims,
            tenant: tenant.or_else(|| inherited.tenant.clone()),
            application: application.or_else(|| inherited.application.clone()),
            relationships,
            ..Request::default()
        };
        Settings {
            now: now.or(outer.now),
            defaults: self.checked_request(node, defaults).unwrap_or_default(),
        }
    }

    fn clock(&mut self, now: &Node) -> Option<Timestamp> {
        let time = now.as_str().and_then(|text| parse_time(text, false));
        let hint = "write RFC 3339, such as 2026-03-01T09:00:00Z";
        time.or_else(|| self.fail(now.at, "`now` is not a time", hint))
    }

    /// Reads the `subjects` and the `resources` of a suite.
    pub(super) fn fixtures<'a>(
        &mut self,
        document: &Node,
        known_users: &'a [&'a str],
    ) -> Fixtures<'a> {
        Fixtures {
            subjects: self.named_parties(document, PartyKind::Subject, known_users),
            resources: self.named_parties(document, PartyKind::Resource, &[]),
        }
    }

    fn named_parties<'a>(
        &mut self,
        document: &Node,
        kind: PartyKind,
        known_ids: &'a [&'a str],
    ) -> Parties<'a> {
        let entries = self.optional_entries(document, kind.section());
        // One with a mistake keeps its name, so that its uses are no further errors.
        let by_name = entries.iter().map(|(name, node)| {
            let party = self.written_party(kind, node, name);
            (name.item.clone(), party.unwrap_or_default())
        });
        Parties {
            kind,
            by_name: by_name.collect(),
            known_ids,
        }
    }

    /// Reads a test's `subject` or `resource`, which is one or a list of them.
    pub(super) fn parties(
        &mut self,
        node: Option<&Node>,
        named: &Parties<'_>,
    ) -> Vec<Arc<Request>> {
        let items = node.map(Node::items).unwrap_or_default();
        items
            .iter()
            .filter_map(|item| self.test_party(item, named))
            .collect()
    }

    /// Reads a map, the name of a fixture, `type:id`, or a known id.
    fn test_party(&mut self, node: &Node, named: &Parties<'_>) -> Option<Arc<Request>> {
        let Parties {
            kind,
            by_name,
            known_ids,
        } = named;
        let Some(name) = node.as_name() else {
            return self.written_party(*kind, node, "");
        };
        if let Some(party) = by_name.get(name) {
            return Some(party.clone());
        }
        if name.contains(':') || known_ids.binary_search(&name).is_ok() {
            return self.written_party(*kind, &Node::map(node.at, []), name);
        }
        let names = by_name
            .keys()
            .map(Text::as_str)
            .chain(known_ids.iter().copied());
        let hint = did_you_mean(name, names).unwrap_or_else(|| {
            format!(
                "define it under `{}`, or write {}",
                kind.section(),
                kind.inline_form()
            )
        });
        self.fail(node.at, format!("unknown name {}", quoted(name)), hint)
    }

    /// Reads the map of a subject or a resource. Its `name` gives the type and the id that the map
    /// leaves out.
    fn written_party(&mut self, kind: PartyKind, node: &Node, name: &str) -> Option<Arc<Request>> {
        let mut request = Request::default();
        match kind {
            PartyKind::Subject => request.subject = Some(self.test_subject(node, name)?),
            PartyKind::Resource => request.resource = Some(self.test_resource(node, name)?),
        }
        self.checked_request(node, request).map(Arc::new)
    }

    fn test_subject(&mut self, node: &Node, name: &str) -> Option<Subject> {
        self.keys(node, "a subject", &[SUBJECT_KEYS])?;
        let (kind, id) = split_entity(name, DEFAULT_SUBJECT_TYPE);
        let subject = Subject {
            kind: self.optional_name(node, "type").unwrap_or(kind.into()),
            id: self.optional_name(node, "id").unwrap_or(id.into()),
            roles: self.texts(node, "roles").into(),
            groups: self.texts(node, "groups"),
            attrs: self.values(node, "attrs"),
            membership: self.values(node, "membership"),
        };
        if subject.id.is_empty() {
            return self.fail(node.at, "a subject has no `id`", "add `id`");
        }
        Some(subject)
    }

    fn test_resource(&mut self, node: &Node, name: &str) -> Option<Resource> {
        self.keys(node, "a resource", &[RESOURCE_KEYS])?;
        let (kind, id) = split_entity(name, "");
        let resource = Resource {
            kind: self.optional_name(node, "type").unwrap_or(kind.into()),
            id: self.optional_name(node, "id").unwrap_or(id.into()),
            attrs: self.values(node, "attrs"),
            tags: self.tags(node),
        };
        if resource.kind.is_empty() {
            return self.fail(node.at, "a resource has no `type`", "add `type`");
        }
        Some(resource)
    }

    fn checked_request(&mut self, node: &Node, request: Request) -> Option<Request> {
        match request.checked() {
            Ok(request) => Some(request),
            Err(error) => self.fail(node.at, error.0, "no real request could carry it"),
        }
    }

    /// The name under `key`, which may be left out.
    pub(super) fn optional_name(&mut self, node: &Node, key: &str) -> Option<Text> {
        let name = self.name(node.get(key)?, &format!("`{key}`"))?;
        Some(name.item)
    }

    /// The names under `key`. Here a name is just text, since a request may say `*`.
    fn texts(&mut self, node: &Node, key: &str) -> Vec<Text> {
        node.items_of(key)
            .iter()
            .filter_map(|item| self.name(item, &format!("an item of `{key}`")))
            .map(|name| name.item)
            .collect()
    }
}
