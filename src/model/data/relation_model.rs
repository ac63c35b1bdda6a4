//! A model in OpenFGA's language: which relations each type has, and what they are made of.

use crate::model::expr::Expr;
use crate::model::source::Name;
use crate::model::text::Text;

#[derive(Debug, Default)]
pub struct RelationModel {
    pub types: Vec<TypeDefinition>,
    pub conditions: Vec<ConditionDefinition>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct ConditionDefinition {
    pub name: Name,
    pub parameters: Vec<Text>,
    /// It reads each parameter as `rel.NAME`.
    pub body: Expr,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct TypeDefinition {
    pub name: Name,
    pub relations: Vec<(Name, Rewrite)>,
    /// `extend type`: it adds relations to a type of another module.
    pub is_extension: bool,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Rewrite {
    /// `[user, user:*, group#member]`
    Direct(Vec<Restriction>),
    /// Another relation of the same object.
    Computed(Name),
    /// `relation from through`
    From {
        relation: Name,
        through: Name,
    },
    Union(Vec<Rewrite>),
    Intersection(Vec<Rewrite>),
    /// `base but not excluded`
    Exclusion(Box<[Rewrite; 2]>),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Restriction {
    pub kind: Name,
    pub wildcard: bool,
    pub relation: Option<Text>,
    /// `with NAME`
    pub condition: Option<Name>,
}

impl Rewrite {
    /// Visits each part that has no parts, saying whether it stands on the right of a `but not`.
    pub fn each_leaf<'a>(&'a self, excluded: bool, visit: &mut impl FnMut(&'a Self, bool)) {
        match self {
            Self::Union(parts) | Self::Intersection(parts) => parts
                .iter()
                .for_each(|part| part.each_leaf(excluded, visit)),
            Self::Exclusion(parts) => {
                parts[0].each_leaf(excluded, visit);
                parts[1].each_leaf(true, visit);
            }
            leaf => visit(leaf, excluded),
        }
    }

    /// The subjects that a relationship may name.
    pub fn restrictions(&self) -> Vec<&Restriction> {
        let mut found = Vec::new();
        self.each_leaf(false, &mut |leaf, _| {
            if let Self::Direct(restrictions) = leaf {
                found.extend(restrictions);
            }
        });
        found
    }
}
