//! The operators of the JSON form, and which literals they take.

use std::hash::Hash;

use super::path::{Path, Root};
use crate::model::source::Placed;
use crate::model::text::abridged;
use crate::model::value::{Kind, Value, parse_address, parse_network, time_from_value};

/// How deep conditions, and policy sets, may nest.
pub const MAX_NESTING: usize = 50;

/// How a policy reads absent and loosely typed values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct EvalMode {
    pub lenient: bool,
    pub strict_types: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
    Contains,
    HasAny,
    HasAll,
    StartsWith,
    EndsWith,
    Matches,
    Before,
    After,
    Between,
    InCidr,
}

impl Operator {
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

    pub fn is_order(self) -> bool {
        matches!(
            self,
            Self::Less | Self::AtMost | Self::Greater | Self::AtLeast
        )
    }

    /// The same for one item of a list that has references in it.
    pub fn objection_to_item(self, item: &Value, mode: EvalMode) -> Option<(String, &'static str)> {
        match self {
            Self::InCidr => self.objection(1, &Value::List(vec![item.clone()]), mode),
            Self::Between => Self::Before.objection(1, item, mode),
            _ => None,
        }
    }

    /// Whether it compares other values with all of the value at `path`, or with all of an item there.
    pub fn compares_whole(self, path: &Path) -> bool {
        use Operator::*;
        matches!(self, Equal | NotEqual | In | HasAny | HasAll)
            || self == Contains && matches!(path.root, Root::SubjectRoles | Root::SubjectGroups)
    }

    /// Whether a list on this side (0 or 1) makes the test true by any one of its items.
    pub fn takes_any_item(self, side: usize) -> bool {
        matches!(
            (self, side),
            (Self::In | Self::HasAny, _) | (Self::Contains, 0) | (Self::InCidr, 1)
        )
    }

    /// Why `value` could never make this test true or false as its first (0) or second (1) operand.
    pub fn objection(
        self,
        side: usize,
        value: &Value,
        mode: EvalMode,
    ) -> Option<(String, &'static str)> {
        use Operator::*;
        let shown = |value: &Value| abridged(&value.to_string(), 80).into_owned();
        let want = |kinds: &[Kind], hint| {
            let message = || {
                format!(
                    "`{}` cannot take {} here: {}",
                    self.name(),
                    value.kind().describe(),
                    shown(value)
                )
            };
            (!kinds.contains(&value.kind())).then(|| (message(), hint))
        };
        let time = |value: &Value| {
            let hint = "write RFC 3339 with an offset, such as 2026-03-01T09:00:00Z";
            time_from_value(value, mode.strict_types)
                .is_none()
                .then(|| (format!("{} is not a time", shown(value)), hint))
        };
        let network = |value: &Value| {
            let hint = "write a network such as 10.0.0.0/8 or 2001:db8::/32";
            value
                .as_str()
                .and_then(parse_network)
                .is_none()
                .then(|| (format!("{} is not a network", shown(value)), hint))
        };
        match (self, side, value) {
            (Equal | NotEqual, ..) => None,
            (_, _, Value::Null) => want(&[], "use `exists` to test for an absent value"),
            (Less | AtMost | Greater | AtLeast, ..) => want(
                &[Kind::Number],
                "write a number without quotes; for times use `before` or `after`",
            ),
            (In, 0, _) | (Contains, 1, _) => None,
            (In, ..) => want(
                &[Kind::List],
                "write a list in [brackets]; to look inside a string use `contains`",
            ),
            (Contains, ..) if !mode.strict_types => {
                want(&[Kind::List, Kind::Text], "write a list or a string")
            }
            (Contains | HasAny | HasAll, ..) => want(&[Kind::List], "write a list in [brackets]"),
            (StartsWith | EndsWith | Matches, ..) => {
                want(&[Kind::Text], "put it in quotes to make it a string")
            }
            (Between, 1, Value::List(ends)) if ends.len() == 2 => ends.iter().find_map(time),
            (Between, 1, _) => Some((
                "`between` needs two times".into(),
                "write between: [TIME, [FROM, TO]]",
            )),
            (Before | After | Between, ..) => time(value),
            (InCidr, 0, _) => (value.as_str().and_then(parse_address).is_none()).then(|| {
                (
                    format!("{} is not an IP address", shown(value)),
                    "write inCidr: [ADDRESS, NETWORKS]",
                )
            }),
            (InCidr, _, Value::List(networks)) => networks.iter().find_map(network),
            (InCidr, ..) => network(value),
        }
    }
}

/// A variable as an operand. Whether its value suits the operator shows only when all files are read.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct VariableUse {
    pub path: Placed<Path>,
    pub operator: Operator,
    pub side: usize,
    /// It is an item of a list there.
    pub is_item: bool,
    pub mode: EvalMode,
}
