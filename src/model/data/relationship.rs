//! Relationships such as `doc:plan#owner@user:ana`, and questions about them.

use std::fmt;

use crate::model::expr::Expr;
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, Entity, split_entity};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::{Map, ValueRef};

pub const WILDCARD: &str = "*";
const MAX_PART_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Relationship<'a> {
    pub resource_type: &'a str,
    pub resource_id: &'a str,
    pub relation: &'a str,
    pub subject_type: &'a str,
    pub subject_id: &'a str,
    /// Empty unless the subject is a userset.
    pub subject_relation: &'a str,
}

/// Splits `id#relation`. What could not be a relation's name stays part of the id.
pub fn split_userset(text: &str) -> (&str, &str) {
    text.rsplit_once('#')
        .filter(|(_, name)| !name.is_empty() && !name.contains(['@', ':', '*']))
        .unwrap_or((text, ""))
}

impl<'a> Relationship<'a> {
    pub fn parse(text: &'a str) -> Result<Self, &'static str> {
        let (resource, rest) = text.split_once('#').ok_or("it has no `#relation`")?;
        let (relation, subject) = rest.split_once('@').ok_or("it has no `@subject`")?;
        let resource = resource.split_once(':').ok_or("its resource has no type")?;
        Self::new(resource, relation, Self::split_subject(subject)?)
    }

    /// Splits `type:id#relation`, in which the type and the relation may be left out.
    pub fn split_subject(text: &'a str) -> Result<[&'a str; 3], &'static str> {
        let (entity, relation) = match text.rsplit_once('#') {
            Some((_, "")) => return Err("its subject ends in `#`"),
            _ => split_userset(text),
        };
        let (kind, id) = split_entity(entity, DEFAULT_SUBJECT_TYPE);
        Ok([kind, id, relation])
    }

    pub fn new(
        resource: (&'a str, &'a str),
        relation: &'a str,
        subject: [&'a str; 3],
    ) -> Result<Self, &'static str> {
        let ((resource_type, resource_id), [subject_type, subject_id, subject_relation]) =
            (resource, subject);
        let relationship = Self {
            resource_type,
            resource_id,
            relation,
            subject_type,
            subject_id,
            subject_relation,
        };
        let parts = relationship.parts();
        if parts[..5].iter().any(|part| part.is_empty()) {
            Err("a part of it is empty")
        } else if parts.iter().any(|part| part.len() > MAX_PART_BYTES) {
            Err("a part of it is longer than the limit of 4096 bytes")
        } else if parts.iter().any(|part| part.trim().len() != part.len()) {
            Err("a part of it starts or ends with a space")
        } else if [relation, subject_relation]
            .iter()
            .any(|name| name.contains(['#', '@', ':', '*']))
        {
            Err("its relation holds one of `#@:*`")
        } else if resource_id == WILDCARD
            || (subject_id == WILDCARD && !subject_relation.is_empty())
        {
            Err("`*` stands only for all subjects of a type, as in `user:*`")
        } else {
            Ok(relationship)
        }
    }

    fn parts(&self) -> [&'a str; 6] {
        [
            self.resource_type,
            self.resource_id,
            self.relation,
            self.subject_type,
            self.subject_id,
            self.subject_relation,
        ]
    }
}

impl fmt::Display for Relationship<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [
            resource_type,
            resource_id,
            relation,
            subject_type,
            subject_id,
            subject_relation,
        ] = self.parts();
        write!(
            f,
            "{resource_type}:{resource_id}#{relation}@{subject_type}:{subject_id}"
        )?;
        if subject_relation.is_empty() {
            Ok(())
        } else {
            write!(f, "#{subject_relation}")
        }
    }
}

/// When a relationship holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum RelationshipCondition {
    Own(Expr),
    /// A condition of the model, with values for some of its parameters.
    Named {
        name: Text,
        context: Map,
    },
}

impl RelationshipCondition {
    /// Splits `[NAME]` or `[NAME:{JSON}]` off the end of a relationship. `None` if it has no such end.
    pub fn split(text: &str) -> Option<Result<(&str, Self), String>> {
        let (head, subject) = text.strip_suffix(']')?.split_at(text.find('@')?);
        let (subject, condition) = subject.split_once('[')?;
        let (name, context) = condition.split_once(':').unwrap_or((condition, "{}"));
        let context = serde_json::from_str::<Map>(context)
            .map_err(|error| format!("its condition's context is no JSON object: {error}"));
        Some(context.map(|context| {
            (
                &text[..head.len() + subject.len()],
                Self::Named {
                    name: name.into(),
                    context,
                },
            )
        }))
    }
}

/// A file's relationships, packed into one string because there may be millions.
#[derive(Debug, Default)]
pub struct Relationships {
    text: String,
    entries: Vec<([u16; 6], Position)>,
    /// By index into `entries`, ascending.
    conditions: Vec<(usize, RelationshipCondition)>,
}

impl Relationships {
    pub fn push(
        &mut self,
        relationship: Relationship<'_>,
        condition: Option<RelationshipCondition>,
        at: Position,
    ) {
        self.conditions
            .extend(condition.map(|condition| (self.entries.len(), condition)));
        self.text.extend(relationship.parts());
        self.entries
            .push((relationship.parts().map(|part| part.len() as u16), at));
    }

    pub fn shrink_to_fit(&mut self) {
        self.text.shrink_to_fit();
        self.entries.shrink_to_fit();
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Those that relationships spell out themselves.
    pub fn conditions(&self) -> impl Iterator<Item = &Expr> {
        self.conditions.iter().filter_map(|(_, it)| {
            if let RelationshipCondition::Own(test) = it {
                Some(test)
            } else {
                None
            }
        })
    }

    pub fn iter(
        &self,
    ) -> impl Iterator<Item = (Relationship<'_>, Option<&RelationshipCondition>, Position)> {
        let mut rest = self.text.as_str();
        let mut conditions = self.conditions.iter().peekable();
        self.entries
            .iter()
            .enumerate()
            .map(move |(index, (lengths, at))| {
                let [
                    resource_type,
                    resource_id,
                    relation,
                    subject_type,
                    subject_id,
                    subject_relation,
                ] = lengths.map(|length| {
                    let part;
                    (part, rest) = rest.split_at(length.into());
                    part
                });
                let condition = conditions
                    .next_if(|(owner, _)| *owner == index)
                    .map(|(_, condition)| condition);
                (
                    Relationship {
                        resource_type,
                        resource_id,
                        relation,
                        subject_type,
                        subject_id,
                        subject_relation,
                    },
                    condition,
                    *at,
                )
            })
    }
}

/// One question for a remote relationship checker.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RelationQuestion {
    pub resource: Entity,
    pub relation: Text,
    pub subject: Entity,
    pub context: Map,
}

impl RelationQuestion {
    /// About how many bytes it takes.
    pub fn footprint(&self) -> usize {
        let names = [
            &self.resource.kind,
            &self.resource.id,
            &self.relation,
            &self.subject.kind,
            &self.subject.id,
        ];
        let on_heap = names
            .iter()
            .filter(|name| name.is_heap_allocated())
            .map(|name| name.len());
        let context = if self.context.is_empty() {
            0
        } else {
            ValueRef::Map(&self.context).footprint()
        };
        size_of::<Self>() + on_heap.sum::<usize>() + context
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RelationAnswer {
    Known(bool),
    /// The checker's schema has the resource's type, and no such relation on it.
    NoSuchRelation,
    /// Why there is no answer.
    Failed(String),
    /// Nobody has asked, so it is unknown.
    NotAsked,
}
