//! The parts of a `rel` test that are fixed when it is read.

use crate::model::source::Name;
use crate::model::text::Text;

/// What a `rel` asks: whether a subject has a relation to a resource.
///
/// The computed parts are the node's arguments. They are the subject's id if there is a `subject`,
/// then the resource's id if there is a `resource`, and then one value for each key of `ctx`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Relation {
    /// The relation, such as `owner`.
    pub name: Name,
    /// `None` for the request's own subject.
    pub subject: Option<Side>,
    /// `None` for the request's own resource.
    pub resource: Option<Side>,
    /// The keys of the values that are passed to the conditions of relationships.
    pub ctx: Vec<Text>,
}

/// The subject or the resource of a `rel`, where it is not the request's own.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Side {
    /// Its type. Without one, its argument is `type:id` or a bare id.
    pub kind: Option<Text>,
}
