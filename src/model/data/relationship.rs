//! Relationships, which Zanzibar calls tuples.
//!
//! `doc:plan#owner@user:ana` says that Ana is an owner of the plan. The subject may also be a
//! *userset* such as `group:eng#member`, which is all members of that group, or `user:*`, which is
//! every user.

use std::fmt;

use crate::model::expr::Expr;
use crate::model::policy::{DEFAULT_SUBJECT_TYPE, split_entity};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::Map;

/// The id that stands for every subject of a type.
pub const WILDCARD: &str = "*";
/// INVARIANT: it fits in a `u16`, in which [`Relationships`] keeps the lengths.
const MAX_PART_BYTES: usize = 4096;

/// One relationship, with its parts borrowed from the text that it was read from.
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

/// Splits `id#relation`. The relation is empty if there is none, and what could not be a relation's
/// name stays part of the id.
pub fn split_userset(text: &str) -> (&str, &str) {
    text.rsplit_once('#')
        .filter(|(_, name)| !name.is_empty() && !name.contains(['@', ':', '*']))
        .unwrap_or((text, ""))
}

impl<'a> Relationship<'a> {
    /// Reads `type:id#relation@subject`. The error says what is wrong with it.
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

    /// Checks and joins the parts: the resource's type and id, the relation, and the subject as
    /// [`Self::split_subject`] gives it.
    pub fn new(
        resource: (&'a str, &'a str),
        relation: &'a str,
        subject: [&'a str; 3],
    ) -> Result<Self, &'static str> {
        let (resource_type, resource_id) = resource;
        let [subject_type, subject_id, subject_relation] = subject;
        let relationship = Self {
            resource_type,
            resource_id,
            relation,
            subject_type,
            subject_id,
            subject_relation,
        };
        relationship.validate()?;
        Ok(relationship)
    }

    fn validate(&self) -> Result<(), &'static str> {
        let parts = self.parts();
        let [required @ .., _subject_relation] = &parts;
        if required.iter().any(|part| part.is_empty()) {
            return Err("a part of it is empty");
        }
        if parts.iter().any(|part| part.len() > MAX_PART_BYTES) {
            return Err("a part of it is longer than the limit of 4096 bytes");
        }
        if parts.iter().any(|part| part.trim().len() != part.len()) {
            return Err("a part of it starts or ends with a space");
        }
        let is_misnamed = |name: &str| name.contains(['#', '@', ':', '*']);
        if is_misnamed(self.relation) || is_misnamed(self.subject_relation) {
            return Err("its relation holds one of `#@:*`");
        }
        let is_wildcard_userset = self.subject_id == WILDCARD && !self.subject_relation.is_empty();
        if self.resource_id == WILDCARD || is_wildcard_userset {
            return Err("`*` stands only for all subjects of a type, as in `user:*`");
        }
        Ok(())
    }

    /// The reverse of [`Self::parts`].
    fn from_parts(parts: [&'a str; 6]) -> Self {
        let [
            resource_type,
            resource_id,
            relation,
            subject_type,
            subject_id,
            subject_relation,
        ] = parts;
        Self {
            resource_type,
            resource_id,
            relation,
            subject_type,
            subject_id,
            subject_relation,
        }
    }

    /// Its fields, in the order in which they are written.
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
        write!(
            f,
            "{}:{}#{}@{}:{}",
            self.resource_type, self.resource_id, self.relation, self.subject_type, self.subject_id
        )?;
        if !self.subject_relation.is_empty() {
            write!(f, "#{}", self.subject_relation)?;
        }
        Ok(())
    }
}

/// A condition under which a relationship holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum RelationshipCondition {
    /// A condition that is written on the relationship itself.
    Own(Expr),
    /// A condition of the model, with values for some of its parameters.
    Named { name: Text, context: Map },
}

impl RelationshipCondition {
    /// Splits `[NAME]` or `[NAME:{JSON}]` off the end of a relationship. `None` if it has no such
    /// end, and an error if the JSON is invalid.
    pub fn split(text: &str) -> Option<Result<(&str, Self), String>> {
        let (head, subject) = text.strip_suffix(']')?.split_at(text.find('@')?);
        let (subject, condition) = subject.split_once('[')?;
        let (name, context) = condition.split_once(':').unwrap_or((condition, "{}"));
        let context = match serde_json::from_str::<Map>(context) {
            Ok(context) => context,
            Err(error) => {
                let message = format!("its condition's context is no JSON object: {error}");
                return Some(Err(message));
            }
        };
        let relationship = &text[..head.len() + subject.len()];
        let name = name.into();
        Some(Ok((relationship, Self::Named { name, context })))
    }
}

/// A file's relationships, packed into one string because there may be millions.
#[derive(Debug, Default)]
pub struct Relationships {
    /// The parts of all of them, one after another and without separators.
    text: String,
    entries: Vec<PackedEntry>,
    /// The conditions of the few that have one, by ascending index into `entries`.
    conditions: Vec<(usize, RelationshipCondition)>,
}

#[derive(Debug)]
struct PackedEntry {
    /// The length of each of [`Relationship::parts`].
    lengths: [u16; 6],
    at: Position,
}

impl Relationships {
    pub fn push(
        &mut self,
        relationship: Relationship<'_>,
        condition: Option<RelationshipCondition>,
        at: Position,
    ) {
        if let Some(condition) = condition {
            self.conditions.push((self.entries.len(), condition));
        }
        let parts = relationship.parts();
        self.text.extend(parts);
        let lengths = parts.map(|part| part.len() as u16);
        self.entries.push(PackedEntry { lengths, at });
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

    /// The conditions that are written on relationships, and not in a model.
    pub fn conditions(&self) -> impl Iterator<Item = &Expr> {
        self.conditions
            .iter()
            .filter_map(|(_, condition)| match condition {
                RelationshipCondition::Own(test) => Some(test),
                RelationshipCondition::Named { .. } => None,
            })
    }

    /// Each relationship, with its condition and where it was written.
    pub fn iter(
        &self,
    ) -> impl Iterator<Item = (Relationship<'_>, Option<&RelationshipCondition>, Position)> {
        let mut rest = self.text.as_str();
        let mut conditions = self.conditions.iter().peekable();
        self.entries.iter().enumerate().map(move |(index, entry)| {
            let parts = entry.lengths.map(|length| {
                let (part, after) = rest.split_at(length.into());
                rest = after;
                part
            });
            let condition = conditions
                .next_if(|(owner, _)| *owner == index)
                .map(|(_, condition)| condition);
            (Relationship::from_parts(parts), condition, entry.at)
        })
    }
}
