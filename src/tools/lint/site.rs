//! A policy with its surroundings, which is what most checks take.

use crate::model::file::File;
use crate::model::policy::Policy;

/// A policy at any depth, with the top-level policy and the file that hold it.
#[derive(Clone, Copy)]
pub struct PolicySite<'a> {
    pub file: &'a File,
    pub top: &'a Policy,
    pub policy: &'a Policy,
}

impl PolicySite<'_> {
    pub fn is_top_level(&self) -> bool {
        std::ptr::eq(self.top, self.policy)
    }
}
