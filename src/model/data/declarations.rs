//! What files say about roles, groups, subjects, resources, tenants, variables and types.

use std::sync::Arc;

use super::gateway::{Issuer, Route};
use super::records::Records;
use crate::model::expr::Expr;
use crate::model::policy::Entity;
use crate::model::source::{Name, Placed};
use crate::model::text::Text;
use crate::model::value::{Kind, Map, Value};

#[derive(Debug, Default)]
pub struct Data {
    pub editions: Vec<Placed<u8>>,
    /// Names, and codes of slips, that are right as they stand.
    pub meant: Vec<Text>,
    /// Each role, with the roles that it inherits.
    pub roles: Vec<(Name, Vec<Name>)>,
    pub groups: Vec<(Name, Profile)>,
    /// None of these is empty.
    pub subjects: Vec<Arc<Records>>,
    pub resources: Vec<Arc<Records>>,
    pub tenants: Vec<(Name, Tenant)>,
    pub vars: Vec<(Name, Value)>,
    pub defs: Vec<(Name, Expr)>,
    pub types: Vec<(Name, ResourceType)>,
    pub issuers: Vec<Issuer>,
    pub routes: Vec<Route>,
}

impl Data {
    pub fn is_empty(&self) -> bool {
        self.roles.is_empty() && self.editions.is_empty() && !self.has_more_than_roles()
    }

    pub fn has_more_than_roles(&self) -> bool {
        let Self {
            groups,
            subjects,
            resources,
            tenants,
            vars,
            defs,
            types,
            ..
        } = self;
        groups.len()
            + subjects.len()
            + resources.len()
            + tenants.len()
            + vars.len()
            + defs.len()
            + types.len()
            > 0
            || self.issuers.len() + self.routes.len() > 0
    }
}

/// What a subject, a member or a group is given.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub roles: Vec<Name>,
    pub groups: Vec<Name>,
    pub attrs: Map,
}

#[derive(Debug, Default)]
pub struct Tenant {
    pub owner: Option<Placed<Entity>>,
    /// With the owner. `None` unless it says who belongs to it.
    pub members: Option<Arc<Records>>,
    pub open_until_first_policy: bool,
}

/// An entry of the catalogue. A part that is `None` is left open.
#[derive(Clone, Debug, Default)]
pub struct ResourceType {
    pub actions: Option<Vec<Name>>,
    /// An attribute without a kind may be of any.
    pub attrs: Option<Vec<(Name, Option<Kind>)>>,
}

impl ResourceType {
    pub fn kind_of(&self, attribute: &str) -> Option<Kind> {
        self.attrs
            .as_ref()?
            .iter()
            .find(|(name, _)| name.item == attribute)?
            .1
    }
}
