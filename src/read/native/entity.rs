//! Subjects and resources, written `type:id` or `{type, id}`.

use crate::model::expr::Root;
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity, split_entity};
use crate::model::source::{Name, Placed};
use crate::model::text::quoted;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

impl Reader<'_> {
    pub(super) fn subject(&mut self, node: &Node) -> Option<Placed<Entity>> {
        let subject = self.entity(node, "a subject", DEFAULT_SUBJECT_TYPE)?;
        if node.entries().is_none() {
            self.check_split_subject(&subject, subject.at);
        }
        self.mention(Root::SubjectType, &subject.kind, subject.at);
        self.mention(Root::SubjectId, &subject.id, subject.at);
        Some(subject)
    }

    /// With an empty `default_type`, the type must be written.
    pub(super) fn entity(
        &mut self,
        node: &Node,
        what: &str,
        default_type: &str,
    ) -> Option<Placed<Entity>> {
        if node.entries().is_none() {
            let name = self.name(node, what)?;
            return self.named_entity(&name, what, default_type);
        }
        self.keys(node, what, &[&["type", "id"]]);
        let id = self
            .required(node, what, "id")
            .and_then(|id| self.name(id, "an id"))?;
        let kind = match node.get("type") {
            Some(kind) => self.name(kind, "a type")?,
            None => Name::new(default_type, node.at),
        };
        self.checked_entity(&kind, &id, &id, what)
    }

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

    fn checked_entity(
        &mut self,
        kind: &str,
        id: &str,
        written: &Name,
        what: &str,
    ) -> Option<Placed<Entity>> {
        if kind.is_empty() || id.is_empty() {
            return self.fail(
                written.at,
                format!("{what} needs a type and an id: {}", quoted(written)),
                "write \"type:id\"",
            );
        }
        let kind = self
            .literal(
                Name::new(kind, written.at),
                "the type of one subject or resource",
            )?
            .item;
        let id = self.literal(Name::new(id, written.at), "an id")?.item;
        Some(Placed::new(Entity { kind, id }, written.at))
    }
}
