//! Paths to the facts of a request, such as `subject.attrs.department`.

use std::fmt;

use smallvec::SmallVec;

use crate::model::text::{Text, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Root {
    SubjectType,
    SubjectId,
    SubjectRoles,
    SubjectGroups,
    SubjectAttrs,
    Membership,
    ResourceType,
    ResourceId,
    ResourceAttrs,
    Tags,
    Action,
    Tenant,
    Application,
    Context,
    Claims,
    Vars,
    /// Only while the JSON form is read. In the tree a def is a node of its own.
    Defs,
    Rel,
    // Only a route's expressions read these, so they are not among [`Root::ALL`].
    PathParams,
    Query,
    HttpMethod,
    HttpHeaders,
}

impl Root {
    pub const ALL: [Self; 18] = [
        Self::SubjectType,
        Self::SubjectId,
        Self::SubjectRoles,
        Self::SubjectGroups,
        Self::SubjectAttrs,
        Self::Membership,
        Self::ResourceType,
        Self::ResourceId,
        Self::ResourceAttrs,
        Self::Tags,
        Self::Action,
        Self::Tenant,
        Self::Application,
        Self::Context,
        Self::Claims,
        Self::Vars,
        Self::Defs,
        Self::Rel,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::SubjectType => "subject.type",
            Self::SubjectId => "subject.id",
            Self::SubjectRoles => "subject.roles",
            Self::SubjectGroups => "subject.groups",
            Self::SubjectAttrs => "subject.attrs",
            Self::Membership => "subject.membership",
            Self::ResourceType => "resource.type",
            Self::ResourceId => "resource.id",
            Self::ResourceAttrs => "resource.attrs",
            Self::Tags => "resource.tags",
            Self::Action => "action",
            Self::Tenant => "tenant",
            Self::Application => "application",
            Self::Context => "context",
            Self::Claims => "claims",
            Self::Vars => "vars",
            Self::Defs => "defs",
            Self::Rel => "rel",
            Self::PathParams => "path",
            Self::Query => "query",
            Self::HttpMethod => "http.method",
            Self::HttpHeaders => "http.headers",
        }
    }

    /// What a name that stands here is, such as "a role".
    pub fn noun(self) -> &'static str {
        match self {
            Self::SubjectType => "a subject type",
            Self::SubjectId | Self::ResourceId => "an id",
            Self::SubjectRoles => "a role",
            Self::SubjectGroups => "a group",
            Self::ResourceType => "a resource type",
            Self::Tags => "a tag",
            Self::Action => "an action",
            Self::Tenant => "a tenant",
            Self::Application => "an application",
            Self::Claims => "a claim",
            Self::Vars => "a variable",
            Self::Defs => "a def",
            Self::PathParams | Self::Query => "a parameter",
            Self::HttpMethod => "a method",
            Self::HttpHeaders => "a header",
            Self::SubjectAttrs
            | Self::Membership
            | Self::ResourceAttrs
            | Self::Context
            | Self::Rel => "an attribute",
        }
    }

    /// The same with a name, such as "the role `editor`".
    pub fn naming(self, name: &str) -> String {
        format!(
            "the {} {}",
            self.noun().split_once(' ').map_or("", |(_, noun)| noun),
            quoted(name)
        )
    }

    pub fn takes_keys(self) -> bool {
        use Root::*;
        matches!(
            self,
            SubjectAttrs | Membership | ResourceAttrs | Context | Claims | Vars | Defs | Rel
        ) || self.holds_text()
    }

    /// Whether it is a map of strings.
    pub fn holds_text(self) -> bool {
        matches!(
            self,
            Self::Tags | Self::PathParams | Self::Query | Self::HttpHeaders
        )
    }

    /// Whether no request can give it anything but a string.
    pub fn is_always_text(self) -> bool {
        use Root::*;
        matches!(
            self,
            SubjectType
                | SubjectId
                | ResourceType
                | ResourceId
                | Action
                | Tenant
                | Application
                | HttpMethod
        ) || self.holds_text()
    }
}

/// A set of roots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Roots(u32);

impl Roots {
    /// Those that differ from one resource of a type to the next.
    pub const OF_RESOURCE: Self = Self(0)
        .with(Root::ResourceId)
        .with(Root::ResourceAttrs)
        .with(Root::Tags);

    pub const fn with(self, root: Root) -> Self {
        Self(self.0 | 1 << root as u8)
    }

    pub fn has(self, root: Root) -> bool {
        self.with(root) == self
    }

    pub fn joined(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// `keys` is empty when the root takes none, and where CEL reads a whole map.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Path {
    pub root: Root,
    pub keys: SmallVec<[Text; 1]>,
}

impl Path {
    pub const fn of(root: Root) -> Self {
        Self {
            root,
            keys: SmallVec::new_const(),
        }
    }

    pub fn child(&self, key: &str) -> Self {
        let mut path = self.clone();
        path.keys.push(key.into());
        path
    }

    pub fn context(key: &str) -> Self {
        Self::of(Root::Context).child(key)
    }

    pub fn is_whole_map(&self) -> bool {
        self.root.takes_keys() && self.keys.is_empty()
    }

    /// The path as far as its first key, which is where request and stored values are merged.
    pub fn head(&self) -> Self {
        Self {
            root: self.root,
            keys: self.keys.iter().take(1).cloned().collect(),
        }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.root.name())?;
        for key in &self.keys {
            if !key.is_empty() && key.chars().all(is_bare_key_char) {
                write!(f, ".{key}")?;
            } else {
                write!(f, "[{}]", serde_json::Value::from(key.as_str()))?;
            }
        }
        Ok(())
    }
}

/// Whether a key may hold this character without being written in brackets.
pub fn is_bare_key_char(c: char) -> bool {
    !c.is_whitespace()
        && !c.is_control()
        && !matches!(c, '.' | '[' | ']' | '{' | '}' | '"' | '\'' | '*')
}
