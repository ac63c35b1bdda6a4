//! A model in OpenFGA's language: which relations each type has, and what they are made of.

use crate::model::expr::Expr;
use crate::model::source::Name;
use crate::model::text::Text;

/// The model, or the module of one, that a file holds.
#[derive(Debug, Default)]
pub struct RelationModel {
    pub types: Vec<TypeDefinition>,
    pub conditions: Vec<ConditionDefinition>,
}

/// `condition NAME(PARAMETERS) { BODY }`, which relationships can name.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct ConditionDefinition {
    pub name: Name,
    pub parameters: Vec<Text>,
    /// It reads each parameter as `rel.NAME`.
    pub body: Expr,
}

/// `type NAME`, with its relations.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct TypeDefinition {
    pub name: Name,
    pub relations: Vec<(Name, Rewrite)>,
    /// `extend type`: it adds relations to a type of another module.
    pub is_extension: bool,
}

/// Who has a relation. Zanzibar calls this a userset rewrite.
#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Rewrite {
    /// `[user, user:*, group#member]`: the subjects that relationships name.
    Direct(Vec<Restriction>),
    /// Whoever has another relation to the same object.
    Computed(Name),
    /// `relation from through`: whoever has `relation` to an object that this one points to by
    /// `through`.
    From { relation: Name, through: Name },
    /// `a or b`.
    Union(Vec<Rewrite>),
    /// `a and b`.
    Intersection(Vec<Rewrite>),
    /// `base but not excluded`.
    Exclusion(Box<[Rewrite; 2]>),
}

/// One sort of subject that a relationship may name: `user`, `user:*` or `group#member`.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Restriction {
    /// The subject's type.
    pub kind: Name,
    /// Whether it is `TYPE:*`.
    pub wildcard: bool,
    /// The relation, if the subject is a userset.
    pub relation: Option<Text>,
    /// `with NAME`: the condition that the relationship must carry.
    pub condition: Option<Name>,
}

impl Rewrite {
    /// Visits each part that has no parts, and says whether it stands on the right of a `but not`.
    /// Start with `excluded` false.
    pub fn each_leaf<'a>(&'a self, excluded: bool, visit: &mut impl FnMut(&'a Self, bool)) {
        match self {
            Self::Union(parts) | Self::Intersection(parts) => {
                for part in parts {
                    part.each_leaf(excluded, visit);
                }
            }
            Self::Exclusion(parts) => {
                let [base, exception] = &**parts;
                base.each_leaf(excluded, visit);
                exception.each_leaf(true, visit);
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
