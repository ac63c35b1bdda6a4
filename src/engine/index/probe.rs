//! Which attributes a rule can be filed by in a value index, and under which hashes.
//!
//! Take the condition `region == "eu" && tier in [1, 2] && size < 10`. Its first two conjuncts
//! compare an attribute with constants, so each gives a [`Probe`]. The rule is filed under the
//! combined hashes of (`"eu"`, 1) and of (`"eu"`, 2). The third is left to the evaluator.
//!
//! Filing and lookup must hash alike, so both halves are in this file. Values are never compared: a
//! collision only makes a rule a candidate that need not have been one.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use smallvec::SmallVec;

use crate::engine::program::Rule;
use crate::expr::scalar_text;
use crate::model::expr::{Expr, Function, Op, Path, Prepared};
use crate::model::value::{Choices, Kind, Value, ValueRef};

/// How many of a rule's conjuncts are looked at.
const MAX_CONJUNCTS: usize = 32;
/// How many attributes one rule is filed by.
const MAX_PROBES: usize = 3;
/// Under how many combinations of their values one rule is filed.
const MAX_COMBINATIONS: usize = 256;

static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

type Hashes = SmallVec<[u64; 2]>;

/// The combined hash of no values, from which [`combine`] starts.
pub const EMPTY_HASH: u64 = 0;

/// The hash of some values and then one more.
#[inline]
pub fn combine(earlier: u64, next: u64) -> u64 {
    earlier.rotate_left(23) ^ next
}

fn hash(value: ValueRef<'_>) -> u64 {
    HASHER.hash_one(value)
}

/// An attribute to read from a request, and how a rule compares it with constants.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Probe {
    pub attr: Expr,
    /// The kind of the constants. `None` for a pattern, which matches any scalar by its text.
    kind: Option<Kind>,
    /// The rule also tests that the attribute is present, so without it the rule is false.
    pub is_required: bool,
}

impl Probe {
    /// The hash under which to look for a request's value.
    ///
    /// INVARIANT: this is `None` wherever the comparison could be unknown: for a value that is
    /// absent, is of another kind than the constants, or is a number that is not exact.
    #[inline]
    pub fn hash_of(&self, value: ValueRef<'_>) -> Option<u64> {
        match self.kind {
            None => {
                let text = scalar_text(value, 0).ok()?;
                Some(hash(ValueRef::Text(&text)))
            }
            Some(kind) if value.kind() == kind && value.is_exact() => Some(hash(value)),
            Some(_) => None,
        }
    }
}

/// How one rule is filed in a value index.
#[derive(Default)]
pub struct ValueFiling {
    /// Empty if the rule compares nothing with constants.
    pub probes: Box<[Probe]>,
    /// One combined hash for each combination of values that the probes accept.
    pub hashes: Hashes,
}

impl ValueFiling {
    pub fn of(rule: &Rule) -> Self {
        let conjuncts = conjuncts_of(rule);
        let mut constraints: Vec<Constraint> = conjuncts
            .iter()
            .filter_map(|test| Constraint::of(test, &conjuncts))
            .collect();
        constraints.sort_by(|a, b| a.order().cmp(&b.order()));

        let mut probes = Vec::new();
        let mut combinations = Hashes::from_slice(&[EMPTY_HASH]);
        for Constraint { probe, hashes } in constraints {
            // To pass over a constraint is safe: the rule is then a candidate more often.
            if probes.len() < MAX_PROBES && combinations.len() * hashes.len() <= MAX_COMBINATIONS {
                combinations = cross_product(&combinations, &hashes);
                probes.push(probe);
            }
        }
        Self {
            probes: probes.into(),
            hashes: combinations,
        }
    }
}

fn cross_product(combinations: &[u64], hashes: &[u64]) -> Hashes {
    let mut longer = Hashes::new();
    for &earlier in combinations {
        longer.extend(hashes.iter().map(|&next| combine(earlier, next)));
    }
    longer
}

/// The first few of the tests that must all hold for the rule to match.
fn conjuncts_of(rule: &Rule) -> Vec<&Expr> {
    let patterns = rule.details.iter().flat_map(|details| &details.patterns);
    let mut conjuncts = Vec::new();
    for test in patterns.chain(&rule.condition) {
        add_conjuncts(test, &mut conjuncts);
    }
    conjuncts.truncate(MAX_CONJUNCTS);
    conjuncts
}

/// INVARIANT: only `and` is taken apart. A false test under `or` or `not` makes no rule false.
fn add_conjuncts<'a>(test: &'a Expr, conjuncts: &mut Vec<&'a Expr>) {
    if test.op != Op::All {
        conjuncts.push(test);
        return;
    }
    for part in &test.args {
        add_conjuncts(part, conjuncts);
    }
}

/// A conjunct that is false where the probe's value has a hash, and that is none of these.
struct Constraint {
    probe: Probe,
    hashes: Hashes,
}

impl Constraint {
    /// `None` unless `test`, one of `conjuncts`, compares an attribute with constants.
    fn of(test: &Expr, conjuncts: &[&Expr]) -> Option<Self> {
        let (attr, constants) = match test.as_call()? {
            (Function::OneOf, [attr, choices]) => {
                (attr, Constants::of_pattern(choices_of(choices)?)?)
            }
            (Function::Equal, [attr, constant] | [constant, attr]) if is_attribute(attr) => {
                (attr, Constants::of_value(constant.as_value()?)?)
            }
            (Function::In | Function::Listed | Function::FitsStrictly, [attr, list])
                if let Some(Value::List(items)) = list.as_value() =>
            {
                (attr, Constants::of_values(items)?)
            }
            (Function::FitsStrictly, [attr, constant]) => {
                (attr, Constants::of_value(constant.as_value()?)?)
            }
            _ => return None,
        };
        if !is_attribute(attr) {
            return None;
        }
        let is_required = conjuncts
            .iter()
            .any(|other| other.is_call_of(Function::Exists) && other.args[0] == *attr);
        Some(Self {
            probe: Probe {
                attr: attr.clone(),
                kind: constants.kind,
                is_required,
            },
            hashes: constants.hashes,
        })
    }

    /// By path, so that rules with the same probes share a group however they were written.
    /// Booleans come last, since they tell few rules apart.
    fn order(&self) -> (bool, Option<&Path>) {
        (
            self.probe.kind == Some(Kind::Bool),
            self.probe.attr.as_path(),
        )
    }
}

/// What an attribute is compared with.
struct Constants {
    /// See [`Probe::kind`].
    kind: Option<Kind>,
    hashes: Hashes,
}

impl Constants {
    fn of_value(value: &Value) -> Option<Self> {
        Self::of_values(std::slice::from_ref(value))
    }

    /// `None` unless they are exact scalars, all of one kind, and not too many.
    fn of_values(values: &[Value]) -> Option<Self> {
        let kind = values.first()?.kind();
        let is_scalar = matches!(kind, Kind::Text | Kind::Number | Kind::Bool);
        let is_alike = |value: &Value| value.kind() == kind && ValueRef::of(value).is_exact();
        if !is_scalar || values.len() > MAX_COMBINATIONS || !values.iter().all(is_alike) {
            return None;
        }
        Some(Self {
            kind: Some(kind),
            hashes: values
                .iter()
                .map(|value| hash(ValueRef::of(value)))
                .collect(),
        })
    }

    /// Every text for which a pattern is true or unknown, unless it has too many literals.
    fn of_pattern(choices: &Choices) -> Option<Self> {
        if choices.literals.len() > MAX_COMBINATIONS {
            return None;
        }
        let texts = choices.texts_that_matter();
        let mut hashes: Hashes = texts.map(|text| hash(ValueRef::Text(text))).collect();
        // A number also matches by its value, so `1.10` matches 1.1.
        for (value, as_typed) in &choices.literals {
            if let Ok(text) = scalar_text(ValueRef::of(value), 0)
                && text != as_typed.as_str()
            {
                hashes.push(hash(ValueRef::Text(&text)));
            }
        }
        Some(Self { kind: None, hashes })
    }
}

/// Whether the expression reads one value of the request, and not a whole map.
fn is_attribute(expr: &Expr) -> bool {
    expr.as_path().is_some_and(|path| !path.is_whole_map())
}

/// The literals of a pattern, given the second argument of its `Function::OneOf`.
pub fn choices_of(expr: &Expr) -> Option<&Choices> {
    if let Op::Constant(constant) = &expr.op
        && let Prepared::Choices(choices) = &constant.prepared
    {
        return Some(choices);
    }
    None
}
