//! Among many rules that a request's names cannot tell apart, those that its attributes and tags leave possible.
//!
//! Rules that compare the same attributes with constants form a group, in which they are filed by those constants.
//! Where an attribute is absent or of another kind, the comparison is unknown, so the whole group is offered.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use smallvec::SmallVec;

use crate::engine::program::{Candidates, Rule, RuleId};
use crate::expr::scalar_text;
use crate::model::collections::HashMap;
use crate::model::expr::{Expr, Function, Op, Prepared};
use crate::model::memory::MemoryBudget;
use crate::model::value::{Kind, Value, ValueRef};

static HASHER: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);

/// This few rules are cheaper to try than to look for.
pub const FEW_RULES: usize = 4;
/// How many attributes one rule is filed by, and under how many combinations of their values.
const MAX_PROBES: usize = 3;
const MAX_COMBINATIONS: usize = 256;

/// The value of an attribute, or `None` if it is unknown.
pub type Read<'r, 'a> = &'r dyn Fn(&'a Expr) -> Option<ValueRef<'a>>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Probe {
    attr: Expr,
    /// The kind of the constants. `None` for a pattern, which matches any scalar by its text.
    kind: Option<Kind>,
    /// The rule also tests that the attribute is present, so without it the rule is false.
    is_required: bool,
}

/// A rule is false unless the probe finds a value with one of these hashes. A collision only offers a rule too many.
struct Need {
    probe: Probe,
    hashes: SmallVec<[u64; 2]>,
}

struct Group {
    probes: Box<[Probe]>,
    rules: Vec<RuleId>,
    by_values: HashMap<u64, SmallVec<[RuleId; 2]>>,
}

pub struct ValueIndex {
    groups: Vec<Group>,
    others: Vec<RuleId>,
}

fn hash(value: ValueRef<'_>) -> u64 {
    HASHER.hash_one(value)
}

fn joined(earlier: u64, next: u64) -> u64 {
    earlier.rotate_left(23) ^ next
}

impl ValueIndex {
    /// `None` if it would not help. `rule` gives those that may be left out where they are false, and `entries_left` is how
    /// many entries all such indexes may still take.
    pub fn of<'p>(
        rules: &[RuleId],
        rule: impl Fn(RuleId) -> Option<&'p Rule>,
        entries_left: &mut usize,
        room: &MemoryBudget<'_>,
    ) -> Option<Self> {
        let (mut by_probes, mut others) = (HashMap::<Box<[Probe]>, Vec<_>>::default(), Vec::new());
        for &id in rules {
            let (probes, keys) = rule(id)
                .filter(|_| *entries_left > 0)
                .map(filing)
                .unwrap_or_default();
            *entries_left = entries_left.saturating_sub(keys.len());
            if !room.has_more() {
                return None;
            }
            if probes.is_empty() {
                others.push(id)
            } else {
                by_probes.entry(probes).or_default().push((id, keys))
            }
        }
        let mut groups = Vec::new();
        for (probes, filed) in by_probes {
            let (rules, mut by_values) = (
                Vec::from_iter(filed.iter().map(|(id, _)| *id)),
                HashMap::default(),
            );
            if rules.len() <= FEW_RULES {
                others.extend(rules);
                continue;
            }
            for (id, key) in filed
                .iter()
                .flat_map(|(id, keys)| keys.iter().map(move |key| (*id, *key)))
            {
                if !room.reserve_entry(&by_values) {
                    return None;
                }
                SmallVec::push(by_values.entry(key).or_default(), id);
            }
            groups.push(Group {
                probes,
                rules,
                by_values,
            });
        }
        others.sort_unstable();
        (!groups.is_empty()).then_some(Self { groups, others })
    }

    pub fn search<'a>(&'a self, read: Read<'_, 'a>, found: &mut Candidates) {
        found.extend_from_slice(&self.others);
        self.groups
            .iter()
            .for_each(|group| found.extend_from_slice(group.search(read)));
    }
}

impl Group {
    fn search<'a>(&'a self, read: Read<'_, 'a>) -> &'a [RuleId] {
        let mut key = Some(0);
        for probe in &self.probes {
            let next = match (read(&probe.attr), probe.kind) {
                (Some(ValueRef::Absent), _) if probe.is_required => return &[],
                (Some(value), None) => scalar_text(value, 0)
                    .ok()
                    .map(|text| hash(ValueRef::Text(&text))),
                (Some(value), Some(kind)) if value.kind() == kind && value.is_exact() => {
                    Some(hash(value))
                }
                _ => None,
            };
            key = key.zip(next).map(|(key, next)| joined(key, next));
        }
        key.map_or(&self.rules, |key| {
            self.by_values.get(&key).map_or(&[], SmallVec::as_slice)
        })
    }
}

/// What a rule is filed by, and under which keys.
fn filing(rule: &Rule) -> (Box<[Probe]>, SmallVec<[u64; 2]>) {
    let (patterns, mut tests) = (
        rule.details.iter().flat_map(|details| &details.patterns),
        Vec::new(),
    );
    patterns
        .chain(&rule.condition)
        .for_each(|test| add_conjuncts(test, &mut tests));
    tests.truncate(32);
    let mut needs: Vec<Need> = tests.iter().filter_map(|test| need(test, &tests)).collect();
    // Flags come last, since they tell few rules apart.
    needs.sort_by(|a, b| {
        let [a, b] = [a, b].map(|it| (it.probe.kind == Some(Kind::Bool), &it.probe.attr));
        (a.0, a.1.as_path()).cmp(&(b.0, b.1.as_path()))
    });
    let (mut probes, mut keys) = (Vec::new(), SmallVec::from_slice(&[0]));
    for Need { probe, hashes } in needs {
        if probes.len() < MAX_PROBES && keys.len() * hashes.len() <= MAX_COMBINATIONS {
            keys = keys
                .iter()
                .flat_map(|key| hashes.iter().map(|next| joined(*key, *next)))
                .collect();
            probes.push(probe);
        }
    }
    (probes.into(), keys)
}

fn add_conjuncts<'a>(test: &'a Expr, all: &mut Vec<&'a Expr>) {
    if test.op == Op::All {
        test.args.iter().for_each(|part| add_conjuncts(part, all))
    } else {
        all.push(test)
    }
}

fn need(test: &Expr, beside: &[&Expr]) -> Option<Need> {
    let is_attr = |expr: &Expr| expr.as_path().is_some_and(|path| !path.is_whole_map());
    let (attr, (kind, hashes)) = match test.as_call()? {
        (Function::OneOf, [attr, choices]) => (attr, (None, texts(choices)?)),
        (Function::Equal, [attr, constant] | [constant, attr]) if is_attr(attr) => {
            (attr, alike(std::slice::from_ref(constant.as_value()?))?)
        }
        (Function::In | Function::Listed | Function::FitsStrictly, [attr, list])
            if let Some(Value::List(items)) = list.as_value() =>
        {
            (attr, alike(items)?)
        }
        (Function::FitsStrictly, [attr, constant]) => {
            (attr, alike(std::slice::from_ref(constant.as_value()?))?)
        }
        _ => return None,
    };
    let is_required = beside
        .iter()
        .any(|other| other.is_call_of(Function::Exists) && other.args[0] == *attr);
    is_attr(attr).then(|| Need {
        probe: Probe {
            attr: attr.clone(),
            kind,
            is_required,
        },
        hashes,
    })
}

/// The kind and the hashes of exact scalars that are all of one kind.
fn alike(values: &[Value]) -> Option<(Option<Kind>, SmallVec<[u64; 2]>)> {
    let kind = values.first()?.kind();
    let is_fit = |value: &Value| value.kind() == kind && ValueRef::of(value).is_exact();
    let are_fit = values.len() <= MAX_COMBINATIONS && values.iter().all(is_fit);
    (are_fit && matches!(kind, Kind::Text | Kind::Number | Kind::Bool)).then(|| {
        (
            Some(kind),
            values
                .iter()
                .map(|value| hash(ValueRef::of(value)))
                .collect(),
        )
    })
}

/// The hashes of every text that a pattern's literals match, or leave in doubt.
fn texts(choices: &Expr) -> Option<SmallVec<[u64; 2]>> {
    let Op::Constant(constant) = &choices.op else {
        return None;
    };
    let Prepared::Choices(choices) = &constant.prepared else {
        return None;
    };
    let literals = Some(&choices.literals).filter(|all| all.len() <= MAX_COMBINATIONS)?;
    // A number also matches by its value, so `1.10` matches 1.1.
    let plain = literals.iter().filter_map(|(value, typed)| {
        scalar_text(ValueRef::of(value), 0)
            .ok()
            .filter(|plain| plain != typed.as_str())
            .map(|it| hash(ValueRef::Text(&it)))
    });
    Some(
        choices
            .texts_that_matter()
            .map(|text| hash(ValueRef::Text(text)))
            .chain(plain)
            .collect(),
    )
}
