//! The keys of the secondary index: things that a request either has or lacks, such as a role.

use crate::model::data::Symbol;

/// The part of a request that a [`Key`] is about.
///
/// INVARIANT: there are at most eight, since a [`FacetSet`] is one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Facet {
    /// Every request has this.
    Anyone,
    /// The subject, by its type and id, as a policy's `assign` names it.
    Assignee,
    Role,
    Group,
    /// The subject's id alone, as a rule's pattern names it.
    SubjectId,
    ResourceId,
    Application,
}

/// One thing that a request may have, such as the role `editor`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub facet: Facet,
    /// Assignees, roles and groups are numbered by the `DataIndex`, and the rest by `Index::names`.
    pub symbol: Symbol,
}

impl Key {
    /// The key of a rule that requires nothing by which it could be filed.
    pub const ANYONE: Self = Self::new(Facet::Anyone, 0);

    /// The key of a policy that is assigned to nobody. No subject has this number, so its rules are
    /// never found by their key.
    pub const NOBODY: Self = Self::new(Facet::Assignee, Symbol::MAX);

    #[inline]
    pub const fn new(facet: Facet, symbol: Symbol) -> Self {
        Self { facet, symbol }
    }
}

/// A key within one tenant, so that the rules of all other tenants cost a request nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TenantKey {
    /// `None` for rules that apply in every tenant.
    pub tenant: Option<Symbol>,
    pub key: Key,
}

/// A set of facets, with one bit for each.
#[derive(Clone, Copy, Default)]
pub struct FacetSet(u8);

impl FacetSet {
    pub fn insert(&mut self, facet: Facet) {
        self.0 |= 1 << facet as u8;
    }

    #[inline]
    pub fn contains(self, facet: Facet) -> bool {
        self.0 & (1 << facet as u8) != 0
    }
}
