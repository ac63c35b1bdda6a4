//! Evaluating a condition.

use super::fault::Fault;
use super::operators::compare_scalars;
use super::{Evaluator, Tracer, compare, time};
use crate::engine::test::{Comparison, Term, Test};
use crate::model::{Kind, Observation, Operator, Path, Root, StepKind, Truth, Value, ValueRef};

impl<'a, T: Tracer> Evaluator<'a, T> {
    #[inline(always)]
    pub fn test(&mut self, test: &'a Test) -> Truth {
        match test {
            Test::Compare(comparison) => self.comparison(comparison),
            Test::All(parts) => self.conjunction(parts),
            _ => self.any_test(test),
        }
    }

    #[inline(never)]
    fn conjunction(&mut self, parts: &'a [Test]) -> Truth {
        self.step(
            StepKind::Test,
            || "all of".to_owned(),
            |evaluator| {
                evaluator.all(
                    parts,
                    #[inline(always)]
                    |evaluator, part| evaluator.test(part),
                )
            },
        )
    }

    /// Apart from the two commonest kinds, so that those do not pay for its stack frame.
    #[inline(never)]
    fn any_test(&mut self, test: &'a Test) -> Truth {
        let label = |text: &'static str| move || text.to_owned();
        match test {
            Test::Compare(_) | Test::All(_) => self.test(test),
            Test::Any(parts) => self.step(StepKind::Test, label("any of"), |evaluator| {
                !evaluator.all(parts, |evaluator, part| !evaluator.test(part))
            }),
            Test::Not(inner) => self.step(StepKind::Test, label("not"), |evaluator| !evaluator.test(inner)),
            Test::Constant(flag) => self.step(StepKind::Test, || flag.to_string(), |_| (*flag).into()),
            Test::Exists(term) => self.step(
                StepKind::Test,
                || format!("{term} exists"),
                |evaluator| {
                    evaluator.observe(term);
                    (!evaluator.resolve(term, &mut Vec::new()).is_absent()).into()
                },
            ),
            Test::During(window, mode) => self.step(
                StepKind::Test,
                || format!("{} is within {window}", window.clock.as_ref().map_or("now".to_owned(), Path::to_string)),
                |evaluator| {
                    let facts = evaluator.facts;
                    let seen = || facts.get(&window.clock());
                    evaluator.tracer.saw(|| Observation { path: window.clock().to_string(), value: seen().brief() });
                    let now = if window.clock.is_some() { time(seen(), *mode) } else { facts.now(*mode) };
                    now.map(|now| window.contains(now).into()).unwrap_or_else(|| {
                        let name = window.clock().to_string();
                        evaluator.tracer.fault(|| (name.clone(), Fault::NotATime(0).sentence(&name, Kind::Text)));
                        Truth::Unknown
                    })
                },
            ),
            Test::Related(related) => self.related(related),
        }
    }

    #[inline(never)]
    fn comparison(&mut self, comparison: &'a Comparison) -> Truth {
        self.tracer.open(StepKind::Test, || comparison.to_string());
        let [first, second] = &comparison.terms;
        self.observe(first);
        self.observe(second);
        let truth = if let Some(left) = self.at_hand(first)
            && let Some(right) = self.at_hand(second)
            && let Some(holds) = compare_scalars(comparison.operator, left, right)
        {
            holds.into()
        } else {
            self.any_comparison(comparison)
        };
        self.tracer.close(truth.into());
        truth
    }

    #[inline(always)]
    fn at_hand(&self, term: &'a Term) -> Option<&'a Value> {
        match term {
            Term::Constant { constant, .. } => Some(&constant.value),
            Term::Attr { path, .. } => self.facts.given(path),
            Term::List(_) => None,
        }
    }

    #[inline(never)]
    fn any_comparison(&mut self, comparison: &'a Comparison) -> Truth {
        let [first, second] = &comparison.terms;
        let (mut left_items, mut right_items) = (Vec::new(), Vec::new());
        let (left, right) = (self.resolve(first, &mut left_items), self.resolve(second, &mut right_items));
        let result = self.compare(comparison, left, right);
        if T::THOROUGH
            && let Err(fault) = result
        {
            let terms = [first, second].map(|term| self.absent_item(term).unwrap_or(term));
            self.tracer.fault(|| fault.explain(terms, [left.kind(), right.kind()]));
        }
        result.into()
    }

    pub fn compare(&self, comparison: &Comparison, left: ValueRef<'_>, right: ValueRef<'_>) -> Result<bool, Fault> {
        match self.declared_kind(comparison) {
            Some(kind) if kind != left.kind() && !left.is_absent() => Err(Fault::Mistyped(0, kind)),
            _ => compare(comparison, left, right),
        }
    }

    /// `contains` and `in` mean one thing for a list and another for a string, so the catalogue says which is meant.
    pub fn declared_kind(&self, comparison: &Comparison) -> Option<Kind> {
        let path = comparison.terms[0].path()?;
        let depends_on_kind = matches!(comparison.operator, Operator::Contains | Operator::In);
        let ([key], Root::ResourceAttrs, true) = (&path.keys[..], path.root, depends_on_kind) else { return None };
        self.facts.snapshot.resource_type(&self.facts.query.resource.kind)?.kind_of(key)
    }

    /// `items` is room for a list that has to be put together.
    #[inline]
    pub fn resolve<'v>(&self, term: &'a Term, items: &'v mut Vec<Value>) -> ValueRef<'v>
    where
        'a: 'v,
    {
        match term {
            Term::Constant { constant, .. } => ValueRef::of(&constant.value),
            Term::Attr { path, default } => match (self.get(path), default) {
                (ValueRef::Absent, Some(default)) => ValueRef::of(default),
                (seen, _) => seen,
            },
            Term::List(_) if self.absent_item(term).is_some() => ValueRef::Absent,
            Term::List(terms) => {
                items.extend(terms.iter().map(|term| self.value(term)));
                ValueRef::List(items)
            }
        }
    }

    pub fn value(&self, term: &'a Term) -> Value {
        self.resolve(term, &mut Vec::new()).to_value()
    }

    /// The reference that makes a list absent.
    fn absent_item(&self, term: &'a Term) -> Option<&'a Term> {
        let Term::List(_) = term else { return None };
        term.leaves().into_iter().find(|item| !item.is_null() && self.resolve(item, &mut Vec::new()).is_absent())
    }

    #[inline]
    fn get(&self, path: &Path) -> ValueRef<'a> {
        if path.root != Root::Rel {
            return self.facts.get(path);
        }
        let shared = || self.facts.query.context("_rebac")?.at(&path.keys[..1]);
        let head = self.ctx.and_then(|ctx| ctx.get(&path.keys[0])).or_else(shared);
        head.and_then(|value| value.at(&path.keys[1..])).map_or(ValueRef::Absent, ValueRef::of)
    }

    /// Traces the values of the references in a term.
    pub(super) fn observe(&mut self, term: &'a Term) {
        if !T::THOROUGH {
            return;
        }
        for leaf in term.leaves() {
            let seen = match leaf {
                Term::Constant { constant, .. } => ValueRef::of(&constant.value),
                Term::Attr { path, .. } => self.get(path),
                Term::List(_) => continue,
            };
            if let Some(path) = leaf.path() {
                self.tracer.saw(|| Observation { path: path.to_string(), value: seen.brief() });
            }
        }
    }
}
