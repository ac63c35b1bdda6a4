//! Whom a policy is assigned to.

use std::fmt;

use super::entity::Entity;
use crate::model::source::{Name, Placed};

/// A set of subjects: those that are named, and all that have one of the roles or groups.
#[derive(Clone, Debug, Default)]
pub struct Audience {
    pub subjects: Box<[Placed<Entity>]>,
    pub roles: Box<[Name]>,
    pub groups: Box<[Name]>,
}

impl Audience {
    /// How many subjects, roles and groups it names.
    pub fn len(&self) -> usize {
        self.subjects.len() + self.roles.len() + self.groups.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

/// Such as "user:ana, role editor". A long list is cut short.
impl fmt::Display for Audience {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 12;
        let subjects = self.subjects.iter().map(|subject| subject.to_string());
        let roles = self.roles.iter().map(|role| format!("role {}", role.item));
        let groups = self
            .groups
            .iter()
            .map(|group| format!("group {}", group.item));
        let names: Vec<String> = subjects.chain(roles).chain(groups).take(SHOWN).collect();
        match self.len() {
            0 => f.write_str("nobody"),
            1..=SHOWN => f.write_str(&names.join(", ")),
            count => write!(f, "{} and {} more", names.join(", "), count - SHOWN),
        }
    }
}

/// A policy's `assign`: it applies to the subjects in `to` that are not in `except`.
#[derive(Clone, Debug, Default)]
pub struct Assignment {
    /// `None` is everyone.
    pub to: Option<Audience>,
    pub except: Audience,
}

impl Assignment {
    pub fn is_everyone(&self) -> bool {
        self.to.is_none() && self.except.is_empty()
    }

    pub fn is_nobody(&self) -> bool {
        self.to.as_ref().is_some_and(Audience::is_empty)
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.to {
            Some(audience) => audience.fmt(f)?,
            None => f.write_str("everyone")?,
        }
        if self.except.is_empty() {
            Ok(())
        } else {
            write!(f, " except {}", self.except)
        }
    }
}
