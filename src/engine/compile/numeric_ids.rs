//! Finding comparisons such as `subject.id == 42`. An id is a string in every request, so it equals
//! no number. Nor does a role, a group or any other name.

use super::catalogue::Catalogue;
use super::findings::Findings;
use super::variables::Variables;
use crate::model::data::ResourceType;
use crate::model::expr::{Expr, Op, Root};
use crate::model::file::File;
use crate::model::policy::{Glob, Rule};
use crate::model::slips::{Slip, SlipCode};
use crate::model::value::{Kind, Value};

/// How many items of a list are searched for a number.
const MAX_ITEMS: usize = 1000;
/// How many types of the catalogue are searched for one that a wildcard or a prefix matches.
const MAX_TYPES: usize = 100;

/// What tells whether the other side of a comparison is a number.
pub struct NumericIds<'a> {
    pub variables: &'a Variables<'a>,
    pub catalogue: &'a Catalogue<'a>,
    /// The rule that the condition is in, whose types say what a resource's attribute is.
    pub rule: &'a Rule,
}

impl NumericIds<'_> {
    pub fn check(&self, condition: &Expr, file: &File, findings: &mut Findings) {
        condition.walk(&mut |part| {
            // A typed expression is left to the type checker.
            if !part.is_cel
                && let Some((_, [left, right])) = part.as_call()
            {
                self.check_side(left.bare(), right.bare(), file, findings);
                self.check_side(right.bare(), left.bare(), file, findings);
            }
        });
    }

    /// Reports `side` if it is always text, and `other` is a number.
    fn check_side(&self, side: &Expr, other: &Expr, file: &File, findings: &mut Findings) {
        let Some(id) = side.as_path() else { return };
        let is_text =
            id.root.is_always_text() || matches!(id.root, Root::SubjectRoles | Root::SubjectGroups);
        if is_text && let Some(hint) = self.hint_if_numeric(other) {
            let message = format!("`{id}` is always text, and is compared with a number");
            findings.slip(
                file,
                &Slip::new(SlipCode::IdAsNumber, side.at, message, hint),
            );
        }
    }

    /// If the expression is known to be or to hold a number, how to make that a text.
    fn hint_if_numeric(&self, expr: &Expr) -> Option<&'static str> {
        if expr.as_value().is_some_and(has_number) {
            return Some("put the number in quotes");
        }
        let Op::Attr { path, .. } = &expr.op else {
            return None;
        };
        if self.variables.at(path).is_some_and(has_number) {
            return Some("put the variable's numbers in quotes");
        }
        if path.root == Root::ResourceAttrs
            && let [key] = &path.keys[..]
            && self.is_declared_numeric(key)
        {
            return Some("declare the attribute as `string`, and send it as one");
        }
        None
    }

    /// Whether the catalogue says that the attribute is a number, for one of the rule's types.
    fn is_declared_numeric(&self, attribute: &str) -> bool {
        let is_numeric =
            |declared: &&ResourceType| declared.kind_of(attribute) == Some(Kind::Number);
        self.rule.types.iter().any(|glob| match &glob.item {
            Glob::Exact(name) => self.catalogue.get(name.as_str()).is_some_and(is_numeric),
            wide => {
                let mut types = self.catalogue.iter().take(MAX_TYPES);
                types.any(|(name, declared)| wide.matches(name) && is_numeric(declared))
            }
        })
    }
}

/// Whether the value is a number, or a list that has one.
fn has_number(value: &Value) -> bool {
    let is_number = |value: &Value| value.kind() == Kind::Number;
    match value {
        Value::List(items) => items.iter().take(MAX_ITEMS).any(is_number),
        other => is_number(other),
    }
}
