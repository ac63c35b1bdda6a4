//! Whom and what a policy is for, as far as that can be told without a request.

use super::glob::Glob;
use super::rules::{Policy, Targets, any_matches};
use crate::model::source::Placed;

impl Policy {
    /// Whether nothing narrows it: no assignment, tenant, application, target or modifier.
    pub fn applies_to_every_request(&self) -> bool {
        self.assign.is_everyone()
            && self.tenant.is_none()
            && self.application.is_none()
            && self.targets.is_empty()
            && self.modifiers.is_empty()
    }

    /// Whether a permit in this top-level policy can let anyone in. A guard's only passes the
    /// guard.
    pub fn can_grant(&self) -> bool {
        !self.guard && !self.assign.is_nobody()
    }
}

impl Targets {
    /// Whether a request for this action on this type of resource is among the targets.
    pub fn cover(&self, kind: &str, action: &str) -> bool {
        let allows = |globs: &[Placed<Glob>], name| globs.is_empty() || any_matches(globs, name);
        allows(&self.actions, action) && allows(&self.resources, kind)
    }
}
