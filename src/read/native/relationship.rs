//! Relationships, as strings or as maps.

use super::condition::Scope;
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
const FORM: &str = "write \"type:id#relation@type:id\", or {resource, relation, subject}";

impl Reader<'_> {
    pub(super) fn relationship(&mut self, node: &Node, all: &mut Relationships) -> Option<()> {
        if let Some(text) = node.as_str() {
            match Relationship::parse(text) {
                Ok(relationship) => {
                    self.check_split(
                        relationship.resource_type,
                        relationship.resource_id,
                        node.at,
                    );
                    self.check_relationship(&relationship, true, node.at);
                    self.check_tail(text, node.at);
                    all.push(relationship, None, node.at);
                }
                Err(why) => self.error(
                    node.at,
                    format!("{} is not a relationship: {why}", quoted(text)),
                    FORM,
                ),
            }
            return Some(());
        }
        let what = "a relationship";
        self.keys(node, what, &[RELATIONSHIP_KEYS])?;
        let condition = node
            .get("condition")
            .and_then(|condition| self.relationship_condition(condition));
        let resource = self
            .either(node, "resource", "object")
            .or_else(|| self.required(node, what, "resource"))?;
        let resource = self.entity(resource, "a relationship's resource", "")?;
        let relation = self
            .required(node, what, "relation")
            .and_then(|relation| self.name(relation, "a relation"))?;
        let subject = self
            .either(node, "subject", "user")
            .or_else(|| self.required(node, what, "subject"))?;
        let is_split = subject.entries().is_none();
        let subject = if !is_split {
            self.keys(subject, "a subject", &[&["type", "id"]]);
            let id = self.required(subject, "a subject", "id")?;
            let kind = subject
                .get("type")
                .map_or(Some(DEFAULT_SUBJECT_TYPE), Node::as_name);
            let (id, relation) = split_userset(id.as_name().unwrap_or(""));
            Ok([kind.unwrap_or(""), id, relation])
        } else {
            Relationship::split_subject(
                subject
                    .as_name()
                    .or_else(|| self.mistyped(subject, "a subject", "\"type:id\" or {type, id}"))?,
            )
        };
        match subject.and_then(|subject| {
            Relationship::new((&resource.kind, &resource.id), &relation, subject)
        }) {
            Ok(relationship) => {
                self.check_relationship(&relationship, is_split, node.at);
                all.push(relationship, condition, node.at);
            }
            Err(why) => self.error(node.at, format!("this is not a relationship: {why}"), FORM),
        }
        Some(())
    }

    /// A condition that is not written as one becomes part of the subject's id.
    fn check_tail(&mut self, text: &str, at: Position) {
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

    fn relationship_condition(&mut self, node: &Node) -> Option<RelationshipCondition> {
        let Some(name) = node.get("name") else {
            return self
                .condition(
                    node,
                    Scope {
                        in_relationship: true,
                        ..Scope::default()
                    },
                )
                .map(RelationshipCondition::Own);
        };
        self.keys(node, "a condition of the model", &[&["name", "context"]]);
        let is_given = node
            .get("context")
            .is_some_and(|context| !context.is_null());
        let context = if is_given {
            self.values(node, "context")
        } else {
            Map::new()
        };
        Some(RelationshipCondition::Named {
            name: self.name(name, "a condition's `name`")?.item,
            context,
        })
    }

    /// `is_split` says that the subject was written as one string.
    fn check_relationship(
        &mut self,
        relationship: &Relationship<'_>,
        is_split: bool,
        at: Position,
    ) {
        let Relationship {
            resource_type,
            resource_id,
            subject_type,
            subject_id,
            ..
        } = *relationship;
        if is_split {
            self.check_split(subject_type, subject_id, at);
        }
        self.check_name(Root::ResourceType, resource_type, at);
        self.check_name(Root::ResourceId, resource_id, at);
        if subject_id != WILDCARD {
            self.check_name(Root::SubjectId, subject_id, at);
        }
    }
}
