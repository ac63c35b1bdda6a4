//! Relationships, which Zanzibar calls tuples.
//!
//! One is a string such as `doc:1#viewer@group:eng#member`, or a map, which may also have a
//! `condition`. The map takes OpenFGA's keys `object` and `user` too.

use super::settings::ConditionSettings;
use crate::model::data::{
    Relationship, RelationshipCondition, Relationships, WILDCARD, split_userset,
};
use crate::model::expr::Root;
use crate::model::policy::DEFAULT_SUBJECT_TYPE;
use crate::model::slips::{Slip, SlipCode};
use crate::model::source::Position;
use crate::model::text::quoted;
use crate::model::value::Map;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

pub const RELATIONSHIP_KEYS: &[&str] = &[
    "resource",
    "object",
    "relation",
    "subject",
    "user",
    "condition",
];
const FORM_HINT: &str = "write \"type:id#relation@type:id\", or {resource, relation, subject}";

impl Reader<'_> {
    /// Reads one item of `relationships`, and adds it to `all`.
    pub(super) fn relationship(&mut self, node: &Node, all: &mut Relationships) {
        if let Some(text) = node.as_str() {
            self.relationship_from_text(text, node.at, all);
        } else {
            self.relationship_from_map(node, all);
        }
    }

    fn relationship_from_text(&mut self, text: &str, at: Position, all: &mut Relationships) {
        let relationship = match Relationship::parse(text) {
            Ok(relationship) => relationship,
            Err(why) => {
                let message = format!("{} is not a relationship: {why}", quoted(text));
                return self.error(at, message, FORM_HINT);
            }
        };
        self.check_split(relationship.resource_type, relationship.resource_id, at);
        self.check_split(relationship.subject_type, relationship.subject_id, at);
        self.check_relationship(&relationship, at);
        self.check_condition_in_subject(text, at);
        all.push(relationship, None, at);
    }

    fn relationship_from_map(&mut self, node: &Node, all: &mut Relationships) -> Option<()> {
        let what = "a relationship";
        self.keys(node, what, &[RELATIONSHIP_KEYS])?;
        let condition = node
            .get("condition")
            .and_then(|condition| self.relationship_condition(condition));
        let resource = self.required_either(node, what, "resource", "object")?;
        let resource = self.entity(resource, "a relationship's resource", "")?;
        let relation = self.required_name(node, what, "relation", "a relation")?;
        let subject = self.required_either(node, what, "subject", "user")?;
        let subject_parts = match subject.as_name() {
            Some(text) => Relationship::split_subject(text),
            None => Ok(self.subject_from_map(subject)?),
        };
        let built = subject_parts
            .and_then(|parts| Relationship::new((&resource.kind, &resource.id), &relation, parts));
        let relationship = match built {
            Ok(relationship) => relationship,
            Err(why) => {
                return self.fail(
                    node.at,
                    format!("this is not a relationship: {why}"),
                    FORM_HINT,
                );
            }
        };
        if !subject.is_map() {
            self.check_split(relationship.subject_type, relationship.subject_id, node.at);
        }
        self.check_relationship(&relationship, node.at);
        all.push(relationship, condition, node.at);
        Some(())
    }

    /// Reads `{type, id}` as a type, an id, and the relation of a userset. A type or an id that is
    /// no string comes back empty, for [`Relationship::new`] to refuse.
    fn subject_from_map<'n>(&mut self, node: &'n Node) -> Option<[&'n str; 3]> {
        if !node.is_map() {
            return self.mistyped(node, "a subject", "\"type:id\" or {type, id}");
        }
        self.keys(node, "a subject", &[&["type", "id"]]);
        let id = self.required(node, "a subject", "id")?;
        let kind = match node.get("type") {
            Some(kind) => kind.as_name().unwrap_or(""),
            None => DEFAULT_SUBJECT_TYPE,
        };
        let (id, relation) = split_userset(id.as_name().unwrap_or(""));
        Some([kind, id, relation])
    }

    /// With a `name`, it is a condition of the OpenFGA model. Otherwise it is written out.
    fn relationship_condition(&mut self, node: &Node) -> Option<RelationshipCondition> {
        let Some(name) = node.get("name") else {
            let settings = ConditionSettings {
                in_relationship: true,
                ..ConditionSettings::default()
            };
            return self
                .condition(node, settings)
                .map(RelationshipCondition::Own);
        };
        self.keys(node, "a condition of the model", &[&["name", "context"]]);
        let context = match node.get_non_null("context") {
            Some(_) => self.values(node, "context"),
            None => Map::new(),
        };
        let name = self.name(name, "a condition's `name`")?.item;
        Some(RelationshipCondition::Named { name, context })
    }

    /// Looks for a condition at the end of a string, where it would become part of the subject's
    /// id.
    fn check_condition_in_subject(&mut self, text: &str, at: Position) {
        let subject = text.split_once('@').map_or("", |(_, subject)| subject);
        let is_unclosed =
            subject.contains('[') && subject.contains(":{") && !subject.ends_with("}]");
        if is_unclosed || subject.contains(" with ") {
            let message = format!(
                "all of {} is the subject, and none of it a condition",
                quoted(subject)
            );
            let hint = "write {resource, relation, subject, condition: {name: NAME}}";
            self.slip(Slip::new(SlipCode::LoadWarning, at, message, hint).about(subject));
        }
    }

    fn check_relationship(&mut self, relationship: &Relationship<'_>, at: Position) {
        self.check_name(Root::ResourceType, relationship.resource_type, at);
        self.check_name(Root::ResourceId, relationship.resource_id, at);
        if relationship.subject_id != WILDCARD {
            self.check_name(Root::SubjectId, relationship.subject_id, at);
        }
    }
}
