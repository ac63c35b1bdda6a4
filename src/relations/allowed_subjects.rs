//! Which relationships a model allows. OpenFGA calls these its type restrictions: the list in
//! `define viewer: [user, user:*, group#member]`.

use std::fmt;

use super::validate::Types;
use crate::model::collections::HashMap;
use crate::model::data::{Relationship, Restriction, WILDCARD};
use crate::model::text::{Text, did_you_mean, quoted, suggest};

/// Why a relationship cannot be added, and what to do about it.
pub struct Rejection {
    pub message: String,
    pub hint: String,
}

impl Rejection {
    pub fn new(message: String, hint: impl Into<String>) -> Self {
        Self {
            message,
            hint: hint.into(),
        }
    }
}

/// One way in which a relationship may name its subject, such as `group#member with in_office`.
#[derive(PartialEq)]
struct SubjectForm {
    kind: Text,
    is_wildcard: bool,
    /// Empty unless it is a userset.
    relation: Text,
    /// Empty unless it has a condition of the model.
    condition: Text,
}

impl SubjectForm {
    fn of(restriction: &Restriction) -> Self {
        Self {
            kind: restriction.kind.item.clone(),
            is_wildcard: restriction.wildcard,
            relation: restriction.relation.clone().unwrap_or_default(),
            condition: restriction.condition.clone().unwrap_or_default().item,
        }
    }
}

impl fmt::Display for SubjectForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.kind)?;
        if self.is_wildcard {
            f.write_str(":*")?;
        }
        if !self.relation.is_empty() {
            write!(f, "#{}", self.relation)?;
        }
        if !self.condition.is_empty() {
            write!(f, " with {}", self.condition)?;
        }
        Ok(())
    }
}

/// By type and relation, the subjects that a relationship may name. Every type and relation of the
/// model is here, even one that takes no subjects.
pub struct AllowedSubjects(HashMap<Text, HashMap<Text, Vec<SubjectForm>>>);

impl AllowedSubjects {
    pub fn of(types: &Types<'_>) -> Self {
        let mut allowed = Self(HashMap::default());
        for (&kind, relations) in types {
            let of_type = allowed.0.entry(kind.into()).or_default();
            for (&relation, definition) in relations {
                let restrictions = definition.rewrite.restrictions().into_iter();
                of_type.insert(relation.into(), restrictions.map(SubjectForm::of).collect());
            }
        }
        allowed
    }

    pub fn defines(&self, kind: &str, relation: &str) -> bool {
        self.0
            .get(kind)
            .is_some_and(|relations| relations.contains_key(relation))
    }

    /// Whether `name` is a relation of the type, or looks like a misspelling of one.
    pub fn nearly_defines(&self, kind: &str, name: &str) -> bool {
        let Some(relations) = self.0.get(kind) else {
            return false;
        };
        relations.contains_key(name)
            || did_you_mean(name, relations.keys().map(Text::as_str)).is_some()
    }

    pub fn type_names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(Text::as_str)
    }

    /// The relations of all types. A name that several have comes several times.
    pub fn relation_names(&self) -> impl Iterator<Item = &str> {
        self.0
            .values()
            .flat_map(|relations| relations.keys().map(Text::as_str))
    }

    /// Whether the model allows a relationship. `condition` is the name of the model's condition
    /// that it has, or empty.
    pub fn check(&self, relationship: &Relationship<'_>, condition: &str) -> Result<(), Rejection> {
        let kind = relationship.resource_type;
        let relation = relationship.relation;
        let Some(relations) = self.0.get(kind) else {
            let message = format!("the model has no type {}", quoted(kind));
            return Err(Rejection::new(message, suggest_key(kind, &self.0)));
        };
        let Some(forms) = relations.get(relation) else {
            let message = format!("type {} has no relation {}", quoted(kind), quoted(relation));
            return Err(Rejection::new(message, suggest_key(relation, relations)));
        };
        let given = SubjectForm {
            kind: relationship.subject_type.into(),
            is_wildcard: relationship.subject_id == WILDCARD,
            relation: relationship.subject_relation.into(),
            condition: condition.into(),
        };
        if forms.contains(&given) {
            return Ok(());
        }

        let message = format!(
            "{} of {} cannot be given to {}",
            quoted(relation),
            quoted(kind),
            quoted(&given.to_string())
        );
        let hint = if forms.is_empty() {
            "it is computed from other relations; write one of those".to_owned()
        } else {
            let forms: Vec<String> = forms.iter().map(SubjectForm::to_string).collect();
            format!("it takes [{}]", forms.join(", "))
        };
        Err(Rejection::new(message, hint))
    }
}

/// A hint for a name that is no key of `known`.
fn suggest_key<V>(name: &str, known: &HashMap<Text, V>) -> String {
    let mut known: Vec<&str> = known.keys().map(Text::as_str).collect();
    known.sort_unstable();
    suggest(name, &known)
}
