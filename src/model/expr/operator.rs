//! The operators of the JSON form, and which literals they take.
//!
//! They are what a reader finds in a file. `expr::build::comparison` lowers each to a call of a
//! [`Function`](super::Function). Where a method takes a `side`, 0 is the left operand and 1 the
//! right.

use super::path::{Path, Root};
use crate::model::source::Placed;
use crate::model::text::abridged;
use crate::model::value::{Kind, Value, parse_address, parse_network, time_from_value};

/// How deep conditions, and policy sets, may nest.
pub const MAX_NESTING: usize = 50;

/// How much of a value a message shows.
const SHOWN_CHARS: usize = 80;

/// A message that says why an operator cannot take a value, and a hint.
type Objection = (String, &'static str);

/// How a policy reads absent and loosely typed values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct EvalMode {
    /// The policy has `missing: lenient`, so most tests of an absent attribute are true or false,
    /// and not unknown.
    pub lenient: bool,
    /// The policy has `strict_types`, which turns off conversions such as that of `1` to `"1"`.
    pub strict_types: bool,
}

/// An operator of the JSON form that takes two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// `==`.
    Equal,
    /// `!=`.
    NotEqual,
    /// `<`, of numbers only.
    Less,
    /// `<=`, of numbers only.
    AtMost,
    /// `>`, of numbers only.
    Greater,
    /// `>=`, of numbers only.
    AtLeast,
    /// `in`: the list on the right holds the value on the left, or any item of it if it is a list.
    In,
    /// `contains`: the list on the left holds the value, or the string on the left has it as a
    /// part.
    Contains,
    /// `hasAny`: the two lists share an item.
    HasAny,
    /// `hasAll`: the list on the left holds every item of that on the right.
    HasAll,
    /// `startsWith`: the string on the left starts with that on the right.
    StartsWith,
    /// `endsWith`: the string on the left ends with that on the right.
    EndsWith,
    /// `matches`: the regex on the right is found in the string on the left.
    Matches,
    /// `before`: the time on the left is earlier.
    Before,
    /// `after`: the time on the left is later.
    After,
    /// `between`: the time on the left lies in `[FROM, TO]`, with both ends included.
    Between,
    /// `inCidr`: the address on the left is in the network on the right, or in any of a list.
    InCidr,
}

impl Operator {
    /// Each operator with its key in a file.
    ///
    /// INVARIANT: they are in the order of the variants.
    pub const NAMES: [(&str, Self); 17] = [
        ("==", Self::Equal),
        ("!=", Self::NotEqual),
        ("<", Self::Less),
        ("<=", Self::AtMost),
        (">", Self::Greater),
        (">=", Self::AtLeast),
        ("in", Self::In),
        ("contains", Self::Contains),
        ("hasAny", Self::HasAny),
        ("hasAll", Self::HasAll),
        ("startsWith", Self::StartsWith),
        ("endsWith", Self::EndsWith),
        ("matches", Self::Matches),
        ("before", Self::Before),
        ("after", Self::After),
        ("between", Self::Between),
        ("inCidr", Self::InCidr),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// Whether it is `<`, `<=`, `>` or `>=`.
    pub fn is_order(self) -> bool {
        matches!(
            self,
            Self::Less | Self::AtMost | Self::Greater | Self::AtLeast
        )
    }

    /// As [`Self::objection`], for one literal item of a list on the right that also has references
    /// in it.
    pub fn objection_to_item(self, item: &Value, mode: EvalMode) -> Option<Objection> {
        match self {
            Self::InCidr => self.objection(1, &Value::List(vec![item.clone()]), mode),
            Self::Between => Self::Before.objection(1, item, mode),
            _ => None,
        }
    }

    /// Whether it compares other values with all of the value at `path`, or with all of an item
    /// there.
    pub fn compares_whole(self, path: &Path) -> bool {
        use Operator::*;
        matches!(self, Equal | NotEqual | In | HasAny | HasAll)
            || self == Contains && matches!(path.root, Root::SubjectRoles | Root::SubjectGroups)
    }

    /// Whether a list on this side makes the test true by any one of its items.
    pub fn takes_any_item(self, side: usize) -> bool {
        matches!(
            (self, side),
            (Self::In | Self::HasAny, _) | (Self::Contains, 0) | (Self::InCidr, 1)
        )
    }

    /// Why `value` on this side could never make the test true or false. `None` if it could.
    pub fn objection(self, side: usize, value: &Value, mode: EvalMode) -> Option<Objection> {
        use Operator::*;
        let expect = |kinds: &[Kind], hint| self.expect_kind(value, kinds, hint);
        match (self, side, value) {
            (Equal | NotEqual, ..) => None,
            (_, _, Value::Null) => expect(&[], "use `exists` to test for an absent value"),
            (Less | AtMost | Greater | AtLeast, ..) => expect(
                &[Kind::Number],
                "write a number without quotes; for times use `before` or `after`",
            ),
            // What is sought may be of any kind.
            (In, 0, _) | (Contains, 1, _) => None,
            (In, ..) => expect(
                &[Kind::List],
                "write a list in [brackets]; to look inside a string use `contains`",
            ),
            (Contains, ..) if !mode.strict_types => {
                expect(&[Kind::List, Kind::Text], "write a list or a string")
            }
            (Contains | HasAny | HasAll, ..) => expect(&[Kind::List], "write a list in [brackets]"),
            (StartsWith | EndsWith | Matches, ..) => {
                expect(&[Kind::Text], "put it in quotes to make it a string")
            }
            (Between, 1, Value::List(ends)) if ends.len() == 2 => {
                ends.iter().find_map(|end| expect_time(end, mode))
            }
            (Between, 1, _) => Some((
                "`between` needs two times".into(),
                "write between: [TIME, [FROM, TO]]",
            )),
            (Before | After | Between, ..) => expect_time(value, mode),
            (InCidr, 0, _) => expect_address(value),
            (InCidr, _, Value::List(networks)) => networks.iter().find_map(expect_network),
            (InCidr, ..) => expect_network(value),
        }
    }

    fn expect_kind(self, value: &Value, kinds: &[Kind], hint: &'static str) -> Option<Objection> {
        if kinds.contains(&value.kind()) {
            return None;
        }
        let message = format!(
            "`{}` cannot take {} here: {}",
            self.name(),
            value.kind().describe(),
            shown(value)
        );
        Some((message, hint))
    }
}

fn expect_time(value: &Value, mode: EvalMode) -> Option<Objection> {
    if time_from_value(value, mode.strict_types).is_some() {
        return None;
    }
    let hint = "write RFC 3339 with an offset, such as 2026-03-01T09:00:00Z";
    Some((format!("{} is not a time", shown(value)), hint))
}

fn expect_address(value: &Value) -> Option<Objection> {
    if value.as_str().and_then(parse_address).is_some() {
        return None;
    }
    let hint = "write inCidr: [ADDRESS, NETWORKS]";
    Some((format!("{} is not an IP address", shown(value)), hint))
}

fn expect_network(value: &Value) -> Option<Objection> {
    if value.as_str().and_then(parse_network).is_some() {
        return None;
    }
    let hint = "write a network such as 10.0.0.0/8 or 2001:db8::/32";
    Some((format!("{} is not a network", shown(value)), hint))
}

fn shown(value: &Value) -> String {
    abridged(&value.to_string(), SHOWN_CHARS).into_owned()
}

/// A variable that is used as an operand. Whether its value suits the operator can be checked only
/// when all files are read.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct VariableUse {
    pub path: Placed<Path>,
    pub operator: Operator,
    /// 0 for the left operand, and 1 for the right.
    pub side: usize,
    /// Whether the variable is an item of a list on that side, and not the whole operand.
    pub is_item: bool,
    pub mode: EvalMode,
}
