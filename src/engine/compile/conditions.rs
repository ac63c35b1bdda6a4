//! Conditions and patterns become tests.

use std::sync::Arc;

use crate::engine::evaluate::{Lookup, networks, period, time};
use crate::engine::test::{Choices, Comparison, Constant, Prepared, Related, Selection, Shape, Term, Test};
use crate::model::{
    Choice, Condition, EvalMode, HashMap, Map, Operand, Operator, Party, Path, Pattern, Root, Selector, Value,
    ValueRef, doubtful_spellings,
};

/// A list longer than this gets a hash table.
const SCANNED: usize = 8;
/// Two lists of references are tested pair by pair, up to this many pairs.
const MAX_PAIRS: usize = 256;

/// How a constant is going to be used: by which operator, and on which side.
type Use = Option<(Operator, usize, EvalMode)>;

pub struct Conditions<'a> {
    vars: &'a Map,
    /// A variable may be large and used in many places, so each use of one is prepared once.
    prepared_vars: HashMap<(&'a Path, Use), Arc<Constant>>,
    shared: HashMap<(&'a Condition, EvalMode), Arc<Test>>,
}

impl<'a> Conditions<'a> {
    pub fn new(vars: &'a Map) -> Self {
        Self { vars, prepared_vars: HashMap::default(), shared: HashMap::default() }
    }

    /// Equal conditions share one test, which keeps large directories in the processor's cache.
    pub fn shared(&mut self, condition: &'a Condition, mode: EvalMode) -> Arc<Test> {
        if let Some(known) = self.shared.get(&(condition, mode)) {
            return known.clone();
        }
        let test = Arc::new(self.test(condition, mode));
        self.shared.insert((condition, mode), test.clone());
        test
    }

    pub fn test(&mut self, condition: &'a Condition, mode: EvalMode) -> Test {
        let compare = |operator, mode, terms| Test::Compare(Box::new(Comparison { operator, mode, terms }));
        match condition {
            Condition::Constant(flag) => Test::Constant(*flag),
            Condition::And(parts) => Test::All(parts.iter().map(|part| self.test(part, mode)).collect()),
            Condition::Or(parts) => Test::Any(parts.iter().map(|part| self.test(part, mode)).collect()),
            Condition::Not(inner) => Test::Not(Box::new(self.test(inner, mode))),
            Condition::Compare(operator, operands) => {
                let mut terms = [0, 1].map(|side| self.alternatives(&operands[side], (*operator, side, mode)));
                // An absent item must not make a test false that the other items could make true.
                let mut mode = mode;
                if terms[0].len().min(terms[1].len()) > 1 && terms[0].len() * terms[1].len() > MAX_PAIRS {
                    (terms[0], mode.lenient) = (vec![self.term(&operands[0], None)], false);
                } else if let (Operator::HasAll, Operand::List(_)) = (operator, &operands[0]) {
                    mode.lenient = false;
                }
                let pairs = terms[0].iter().flat_map(|left| terms[1].iter().map(|right| [left.clone(), right.clone()]));
                let mut tests: Vec<Test> = pairs.map(|terms| compare(*operator, mode, terms)).collect();
                if tests.len() == 1 { tests.remove(0) } else { Test::Any(tests.into()) }
            }
            Condition::Matches(operand, regex) => {
                let constant =
                    Constant { value: Value::from(&*regex.pattern), prepared: Prepared::Regex(regex.clone()) };
                compare(
                    Operator::Matches,
                    mode,
                    [self.term(operand, None), Term::Constant { constant: Arc::new(constant), origin: None }],
                )
            }
            Condition::During(window) => Test::During(Box::new(window.item.clone()), mode),
            Condition::Exists(operand) => Test::Exists(Box::new(self.term(operand, None))),
            Condition::Related(related) => {
                let [subject, resource] = [&related.subject, &related.resource].map(|party| {
                    party.as_ref().map(|party| Party { kind: party.kind.clone(), id: self.term(&party.id, None) })
                });
                let ctx = related.ctx.iter().map(|(key, operand)| (key.clone(), self.term(operand, None))).collect();
                Test::Related(Box::new(Related { relation: related.relation.item.clone(), subject, resource, ctx }))
            }
        }
    }

    /// A list of which any item will do is split at its references, so that an absent one does not hide the rest.
    fn alternatives(
        &mut self,
        operand: &'a Operand,
        usage @ (operator, side, _): (Operator, usize, EvalMode),
    ) -> Vec<Term> {
        let (Operand::List(items), true) = (operand, operator.takes_any_item(side)) else {
            return vec![self.term(operand, Some(usage))];
        };
        let (mut literals, mut terms) = (Vec::new(), Vec::new());
        for item in items {
            match item {
                Operand::Literal(value) => literals.push(value.clone()),
                _ => terms.push(Term::List([self.term(item, None)].into())),
            }
        }
        terms.extend(
            (!literals.is_empty())
                .then(|| Term::Constant { constant: prepare(&Value::List(literals), Some(usage)), origin: None }),
        );
        terms
    }

    fn term(&mut self, operand: &'a Operand, usage: Use) -> Term {
        match operand {
            Operand::Literal(value) => Term::Constant { constant: prepare(value, usage), origin: None },
            Operand::Attr { path, default } => self.reference(path, default.as_ref(), usage),
            Operand::List(items) => Term::List(items.iter().map(|item| self.term(item, None)).collect()),
        }
    }

    fn reference(&mut self, path: &'a Path, default: Option<&Value>, usage: Use) -> Term {
        if path.root != Root::Vars {
            return Term::Attr { path: path.clone(), default: default.cloned().map(Arc::new) };
        }
        let constant = match self.vars.get(&path.keys[0]).and_then(|value| value.at(&path.keys[1..])) {
            None | Some(Value::Null) => prepare(default.unwrap_or(&Value::Null), usage),
            Some(value) => self.prepared_vars.entry((path, usage)).or_insert_with(|| prepare(value, usage)).clone(),
        };
        Term::Constant { constant, origin: Some(Box::new(path.clone())) }
    }

    pub fn selection(&mut self, selector: &'a Selector, mode: EvalMode) -> Selection {
        let shape = match &selector.pattern {
            Pattern::Keys(selectors) => {
                Shape::Keys(selectors.iter().map(|inner| self.selection(inner, mode)).collect())
            }
            Pattern::OneOf(choices) => {
                let (mut literals, mut references) = (Vec::new(), Vec::new());
                for choice in choices {
                    match choice {
                        Choice::Scalar { value, text } => literals.push((value.clone(), text.clone())),
                        Choice::Reference { path, default } => {
                            references.push(self.reference(path, default.as_ref(), None))
                        }
                    }
                }
                let is_typed =
                    matches!(selector.path.root, Root::SubjectAttrs | Root::ResourceAttrs | Root::Membership);
                Shape::OneOf(Choices {
                    by_text: !(is_typed && mode.strict_types),
                    texts: (literals.len() > SCANNED).then(|| literals.iter().map(|(_, text)| text.clone()).collect()),
                    has_boolean: literals.iter().any(|(_, text)| !doubtful_spellings(text).is_empty()),
                    literals: literals.into(),
                    references: references.into(),
                })
            }
        };
        Selection { path: selector.path.item.clone(), shape }
    }
}

fn prepare(value: &Value, usage: Use) -> Arc<Constant> {
    use Operator::*;
    let seen = ValueRef::of(value);
    let prepared = usage.and_then(|(operator, side, mode)| match (operator, side, value) {
        (Between, 1, _) => period(seen, mode).map(|(from, to)| Prepared::Period(from, to)),
        (Before | After | Between, ..) => time(seen, mode).map(Prepared::Time),
        (InCidr, 1, _) => networks(seen).map(Prepared::Networks),
        (In, 1, Value::List(items)) | (Contains | HasAny | HasAll, 0, Value::List(items)) if items.len() > SCANNED => {
            Some(Prepared::Lookup(Lookup::new(items)))
        }
        _ => None,
    });
    Arc::new(Constant { value: value.clone(), prepared: prepared.unwrap_or_default() })
}
