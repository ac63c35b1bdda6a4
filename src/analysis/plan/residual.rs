//! What is left of a rule once everything but the resource is known.
//!
//! Each function takes `want`, and gives the resources for which its subject is exactly that: true or false, and
//! so not unknown. Whatever does not depend on the resource is handed to the ordinary evaluator.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::engine::evaluate::{Evaluator, Facts, Silent, compare, scalar_text};
use crate::engine::program::Rule;
use crate::engine::test::{Comparison, Term, Test};
use crate::model::{Atom, Filter, HashMap, Path, PlanOperand, Predicate, Root, Text, Truth, Value, ValueRef, is_exact};

/// The longest list of ids that a plan spells out.
pub const MAX_LISTED_IDS: usize = 10_000;
/// Each field of a test may be present or absent, and every combination is worked out.
const MAX_FIELDS_IN_A_TEST: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relations {
    /// A `rel` becomes the ids for which it holds.
    Listed,
    /// It stays a phrase.
    Described,
    Remote,
}

pub struct Planner<'a> {
    pub evaluator: Evaluator<'a, Silent>,
    pub relations: Relations,
    /// The rule that is being worked on.
    pub rule: Option<&'a Rule>,
}

/// What a field that the row lacks turns out to be. `None` for a field that the row has.
pub type Lacking<'l, 'a> = &'l dyn Fn(&Path) -> Option<ValueRef<'a>>;
pub type Fields<'a> = SmallVec<[&'a Path; 2]>;

pub fn add_open_fields<'a>(term: &'a Term, fields: &mut Fields<'a>) {
    match term {
        Term::Attr { path, .. } if path.root.varies_by_resource() && !fields.contains(&path) => fields.push(path),
        Term::List(items) => items.iter().for_each(|item| add_open_fields(item, fields)),
        _ => {}
    }
}

pub fn open_fields<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Fields<'a> {
    let mut fields = Fields::new();
    terms.into_iter().for_each(|term| add_open_fields(term, &mut fields));
    fields
}

impl<'a> Planner<'a> {
    pub fn new(facts: &'a Facts<'a>, relations: Relations) -> Self {
        Self { evaluator: Evaluator::new(facts, Silent), relations, rule: None }
    }

    pub fn atom(&self, predicate: Predicate, holds: bool) -> Filter {
        let program = &self.evaluator.facts.snapshot.program;
        let origin = self.rule.map(|rule| [program.policy(rule.top).id.clone(), rule.id.clone()]).unwrap_or_default();
        Filter::Atom(Arc::new(Atom { predicate, holds, origin }))
    }

    pub fn opaque(&self, words: impl ToString, why: &str, holds: bool) -> Filter {
        self.atom(Predicate::Opaque { words: words.to_string(), why: why.to_owned() }, holds)
    }

    pub fn rule(&mut self, rule: &'a Rule, want: bool) -> Filter {
        self.rule = Some(rule);
        if !self.evaluator.is_meant_by(rule) {
            return (!want).into();
        }
        let patterns = rule.details.as_ref().map_or(want.into(), |details| {
            Filter::join(details.selections.iter().map(|selection| self.selection(selection, details.mode, want)), want)
        });
        Filter::join(
            [patterns].into_iter().chain(rule.condition.iter().map(|condition| self.test(condition, want))),
            want,
        )
    }

    pub fn test(&mut self, test: &'a Test, want: bool) -> Filter {
        let fields = match test {
            Test::All(parts) => return Filter::join(parts.iter().map(|part| self.test(part, want)), want),
            Test::Any(parts) => return Filter::join(parts.iter().map(|part| self.test(part, want)), !want),
            Test::Not(inner) => return self.test(inner, !want),
            Test::Related(related) => return self.related(test, related, want),
            Test::Compare(comparison) => open_fields(&comparison.terms),
            Test::Exists(term) => open_fields([&**term]),
            Test::Constant(_) | Test::During(..) => Fields::new(),
        };
        match test {
            Test::Compare(comparison) if !fields.is_empty() => {
                self.by_presence(&fields, |planner, lacking| planner.comparison(comparison, lacking, want))
            }
            Test::Exists(term) if !fields.is_empty() => self.by_presence(&fields, |planner, lacking| {
                ((planner.side(term, lacking) != PlanOperand::Value(Value::Null)) == want).into()
            }),
            _ => (self.evaluator.test(test) == want.into()).into(),
        }
    }

    /// Joins what `case` gives for each combination of fields that a row has and lacks.
    pub fn by_presence(
        &mut self,
        fields: &[&'a Path],
        mut case: impl FnMut(&mut Self, Lacking<'_, 'a>) -> Filter,
    ) -> Filter {
        if fields.len() > MAX_FIELDS_IN_A_TEST {
            return self.opaque("a test of many fields", "one test reads more than 6 fields of the resource", true);
        }
        Filter::any((0..1_u32 << fields.len()).map(|lacked| {
            let is_lacked = |index: usize| lacked & 1 << index != 0;
            let lacks =
                |path: &Path| fields.iter().enumerate().any(|(index, field)| is_lacked(index) && *field == path);
            let mut rest = case(self, &|path| lacks(path).then_some(ValueRef::Absent));
            if lacked != 0 {
                rest = self.with_stored(rest, fields, &lacks, &mut case);
            }
            if rest == Filter::Never {
                return rest;
            }
            let is_implied =
                |field: &Path| matches!(&rest, Filter::Atom(atom) if atom.predicate.any_needed(|needed| needed == field));
            let presence: SmallVec<[Filter; 2]> = (fields.iter().enumerate())
                .filter(|(_, field)| !is_implied(field))
                .map(|(index, field)| self.atom(Predicate::Exists((*field).clone()), !is_lacked(index)))
                .collect();
            Filter::all(presence.into_iter().chain([rest]))
        }))
    }

    /// A row that lacks a field takes it from the stored resource of its id. `unstored` is the case without one.
    fn with_stored(
        &mut self,
        unstored: Filter,
        fields: &[&'a Path],
        lacks: &dyn Fn(&Path) -> bool,
        case: &mut impl FnMut(&mut Self, Lacking<'_, 'a>) -> Filter,
    ) -> Filter {
        let facts = self.evaluator.facts;
        let Some(resources) = facts.snapshot.directory.resources.get(&facts.query.resource.kind) else {
            return unstored;
        };
        let mut groups: HashMap<Filter, Vec<&Text>> = HashMap::default();
        for (id, stored) in resources {
            let value = |path: &Path| {
                if path.root == Root::Tags { &stored.tags } else { &stored.attrs }.get(path.keys.first()?)
            };
            let mut filled = fields.iter().filter(|field| lacks(field) && value(field).is_some()).peekable();
            if filled.peek().is_none() {
                continue;
            }
            if let Some(nested) = filled.find(|field| field.keys.len() > 1) {
                return self.opaque(
                    format_args!("the stored value of {nested} fits"),
                    "it reads inside a map that a stored resource has",
                    true,
                );
            }
            let filter = case(self, &|path| lacks(path).then(|| value(path).map_or(ValueRef::Absent, ValueRef::of)));
            if filter != unstored {
                groups.entry(filter).or_default().push(id);
            }
        }
        let mut groups: Vec<(Filter, Vec<&Text>)> = groups.into_iter().collect();
        groups.sort_by_cached_key(|(_, ids)| ids.iter().min().copied());
        let id = Path::of(Root::ResourceId);
        let special = || groups.iter().flat_map(|(_, ids)| ids).map(|id| id.as_str());
        let ordinary = match unstored {
            Filter::Never => Filter::Never,
            _ => Filter::all([
                Filter::any([self.listed(&id, special(), false), self.atom(Predicate::Exists(id.clone()), false)]),
                unstored,
            ]),
        };
        let by_id = groups.iter().filter(|(filter, _)| *filter != Filter::Never);
        Filter::any(
            by_id
                .map(|(filter, ids)| {
                    Filter::all([self.listed(&id, ids.iter().map(|id| id.as_str()), true), filter.clone()])
                })
                .chain([ordinary]),
        )
    }

    /// The field is present and is, or is not, one of `ids`.
    pub fn listed<'i>(&self, field: &Path, ids: impl Iterator<Item = &'i str>, holds: bool) -> Filter {
        let mut ids: Vec<&str> = ids.collect();
        if ids.len() > MAX_LISTED_IDS {
            let why = format!("it needs a list of {} ids, past the limit of {MAX_LISTED_IDS}", ids.len());
            return self.opaque(format_args!("{field} is one of {} ids", ids.len()), &why, holds);
        }
        ids.sort_unstable();
        self.one_of(field, ids.into_iter().map(Value::from).collect(), holds)
    }

    pub fn one_of(&self, field: &Path, mut values: Vec<Value>, holds: bool) -> Filter {
        let is_text = field.root != Root::ResourceAttrs;
        if !is_text {
            let spelt: Vec<Value> = values.iter().filter_map(|value| spelt_by(value.as_str()?)).collect();
            values.extend(spelt);
        }
        let mut seen = crate::model::HashSet::default();
        values.retain(|value| {
            (!is_text || value.as_str().is_some()) && ValueRef::of(value).is_exact() && seen.insert(value.clone())
        });
        match values.len() {
            0 if holds => Filter::Never,
            0 if is_text => self.atom(Predicate::Exists(field.clone()), true),
            _ => self.atom(Predicate::OneOf(field.clone(), values), holds),
        }
    }

    pub fn side(&self, term: &'a Term, lacking: Lacking<'_, 'a>) -> PlanOperand {
        match term {
            Term::Attr { path, default } if path.root.varies_by_resource() => match (lacking(path), default) {
                (None, _) => PlanOperand::Field(path.clone()),
                (Some(ValueRef::Absent), Some(default)) => PlanOperand::Value((**default).clone()),
                (Some(seen), _) => PlanOperand::Value(seen.to_value()),
            },
            Term::List(items) => {
                let sides: Vec<PlanOperand> = items.iter().map(|item| self.side(item, lacking)).collect();
                if items
                    .iter()
                    .zip(&sides)
                    .any(|(item, side)| !item.is_null() && *side == PlanOperand::Value(Value::Null))
                {
                    return PlanOperand::Value(Value::Null);
                }
                let values = sides
                    .iter()
                    .map(|side| if let PlanOperand::Value(value) = side { Some(value.clone()) } else { None });
                values
                    .collect::<Option<_>>()
                    .map_or(PlanOperand::List(sides), |values| PlanOperand::Value(Value::List(values)))
            }
            _ => PlanOperand::Value(self.evaluator.value(term)),
        }
    }

    fn comparison(&self, comparison: &'a Comparison, lacking: Lacking<'_, 'a>, want: bool) -> Filter {
        let Comparison { operator, mode, ref terms } = *comparison;
        let sides = [self.side(&terms[0], lacking), self.side(&terms[1], lacking)];
        let known = [0, 1]
            .map(|side| if let PlanOperand::Value(value) = &sides[side] { Some(ValueRef::of(value)) } else { None });
        if known.iter().all(Option::is_some) || known.iter().flatten().any(|seen| seen.is_absent()) {
            // Against an absent operand, it only matters that the other is present.
            let result = match known {
                [Some(left), right] => self.evaluator.compare(comparison, left, right.unwrap_or(ValueRef::Bool(true))),
                [None, right] => compare(comparison, ValueRef::Bool(true), right.unwrap_or(ValueRef::Bool(true))),
            };
            return (Truth::from(result) == want.into()).into();
        }
        let is_hopeless = |side: usize| match &sides[side] {
            PlanOperand::Value(Value::Number(number)) if !is_exact(*number) => true,
            PlanOperand::Value(value) => operator.objection(side, value, mode).is_some(),
            _ => false,
        };
        let declared = self.evaluator.declared_kind(comparison);
        let is_misdeclared = known[0].zip(declared).is_some_and(|(seen, kind)| seen.kind() != kind);
        if is_hopeless(0) || is_hopeless(1) || is_misdeclared {
            return Filter::Never;
        }
        self.atom(Predicate::Compare { operator, sides, strict_types: mode.strict_types }, want)
    }
}

/// The number or boolean whose text this is.
pub fn spelt_by(text: &str) -> Option<Value> {
    let value = text.parse().map(Value::Bool).or_else(|_| text.parse().map(Value::Number)).ok()?;
    (scalar_text(ValueRef::of(&value), 0).ok()? == text).then_some(value)
}
