//! One subject or resource, written `type:id` or `{type, id}`.
//!
//! Each method takes a `default_type` for an id that is written alone. If that is empty, the type
//! must be written.

use crate::model::expr::Root;
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity, split_entity};
use crate::model::source::{Name, Placed};
use crate::model::text::quoted;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

impl Reader<'_> {
    /// Reads a subject that a policy or a tenant names, and adds it to the vocabulary.
    pub(super) fn subject(&mut self, node: &Node) -> Option<Placed<Entity>> {
        let subject = self.entity(node, "a subject", DEFAULT_SUBJECT_TYPE)?;
        if !node.is_map() {
            self.check_split_subject(&subject, subject.at);
        }
        self.mention(Root::SubjectType, &subject.kind, subject.at);
        self.mention(Root::SubjectId, &subject.id, subject.at);
        Some(subject)
    }

    /// Reads either form.
    pub(super) fn entity(
        &mut self,
        node: &Node,
        what: &str,
        default_type: &str,
    ) -> Option<Placed<Entity>> {
        if !node.is_map() {
            let name = self.name(node, what)?;
            return self.named_entity(&name, what, default_type);
        }
        self.keys(node, what, &[&["type", "id"]]);
        let id = self.required_name(node, what, "id", "an id")?;
        let kind = match node.get("type") {
            Some(kind) => self.name(kind, "a type")?,
            None => Name::new(default_type, node.at),
        };
        self.checked_entity(&kind, &id, &id, what)
    }

    /// Splits `type:id`, which may be the key of a map.
    pub(super) fn named_entity(
        &mut self,
        name: &Name,
        what: &str,
        default_type: &str,
    ) -> Option<Placed<Entity>> {
        let (kind, id) = split_entity(name, default_type);
        self.check_split(kind, id, name.at);
        self.checked_entity(kind, id, name, what)
    }

    /// Refuses a type or an id that is empty, a wildcard or a reference. Errors point at `written`.
    fn checked_entity(
        &mut self,
        kind: &str,
        id: &str,
        written: &Name,
        what: &str,
    ) -> Option<Placed<Entity>> {
        let at = written.at;
        if kind.is_empty() || id.is_empty() {
            let message = format!("{what} needs a type and an id: {}", quoted(written));
            return self.fail(at, message, "write \"type:id\"");
        }
        let kind = self.literal(Name::new(kind, at), "the type of one subject or resource")?;
        let id = self.literal(Name::new(id, at), "an id")?;
        let entity = Entity {
            kind: kind.item,
            id: id.item,
        };
        Some(Placed::new(entity, at))
    }
}
