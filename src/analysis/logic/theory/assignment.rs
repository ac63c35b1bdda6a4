//! A value for everything that the search chooses, and what terms and atoms then come to.

use std::cell::RefCell;

use super::classes::{Chosen, Classes};
use super::{order, text};
use crate::analysis::logic::apply::{apply, canonical};
use crate::analysis::logic::term::{Atom, Known, Node, known, value_of};
use crate::analysis::logic::{self, Input, Lit, Operation, Shape, Sort, Term};
use crate::model::collections::HashMap;
use crate::model::value::{Map, Value, ValueRef};

const INEXACT: f64 = 1e18;
/// Deeper terms are taken for unknown, so that evaluating them cannot overflow the stack.
const MAX_DEPTH: usize = 400;

pub struct Assignment<'c> {
    pub(super) classes: Classes<'c>,
    /// For a class of computed terms, it is only what they are wanted to come to. A container's lacks its members.
    pub(super) chosen: Chosen,
    /// Terms that have left a class with a constant, such as that of all that are absent.
    apart: HashMap<Term, Known>,
    values: RefCell<HashMap<Term, Known>>,
    /// The classes of the containers that are being put together, and a mark for each computed term on the way.
    building: RefCell<Vec<Option<usize>>>,
}

impl<'c> Assignment<'c> {
    pub(super) fn new(classes: Classes<'c>) -> Self {
        let mut chosen = Chosen::default();
        order::choose(&classes, &mut chosen);
        text::choose(&classes, &mut chosen);
        for (place, class) in classes.all.iter().enumerate() {
            if class.value.is_some() || chosen.contains_key(&place) {
                continue;
            }
            let is_free = |value: &Value| {
                !class.excluded.contains(value)
                    && class
                        .others
                        .iter()
                        .all(|it| chosen.get(it).and_then(value_of) != Some(value))
            };
            let numbers =
                |unit: f64| (1..).map(move |count| Value::Number(f64::from(count) * unit));
            let value = match class.sorts.only() {
                Some(Sort::Number) => numbers(1.0).find(is_free),
                Some(Sort::Inexact) => numbers(INEXACT).find(is_free),
                Some(Sort::List) => Some(Value::List(Vec::new())),
                Some(Sort::Map) => Some(Value::Map(Map::new())),
                _ => None,
            };
            chosen.insert(place, value.and_then(known));
        }
        Self {
            classes,
            chosen,
            apart: HashMap::default(),
            values: RefCell::default(),
            building: RefCell::default(),
        }
    }

    /// Gives a leaf, and those that must equal it, a new value. Returns the old one.
    pub(super) fn choose(&mut self, leaf: Term, value: Known) -> Known {
        self.values.get_mut().clear();
        let place = self.classes.place(leaf)?;
        match self.classes.all[place].value.clone() {
            Some(constant) => self.apart.insert(leaf, value).unwrap_or(constant),
            None => self.chosen.insert(place, value).flatten(),
        }
    }

    fn of_leaf(&self, leaf: Term) -> Known {
        self.apart
            .get(&leaf)
            .cloned()
            .unwrap_or_else(|| self.built(self.classes.place(leaf)?))
    }

    /// `None` if it makes no difference.
    pub fn input(&self, input: Input) -> Option<Value> {
        value_of(&self.of_leaf(self.classes.circuit.input(input))).cloned()
    }

    /// The operation and the arguments of each foreign term that is wanted true.
    pub fn true_foreign_terms(&self) -> Vec<(Operation, Vec<Option<Value>>)> {
        let terms = self
            .classes
            .all
            .iter()
            .filter(|it| it.sorts.only() == Some(Sort::True))
            .flat_map(|it| &it.terms);
        let values = |args: &[Term]| {
            args.iter()
                .map(|arg| value_of(&self.value(*arg, &[])).cloned())
                .collect()
        };
        let foreign = terms.filter_map(|term| match self.classes.circuit.shape(*term) {
            Shape::Computed(operation @ Operation::Foreign(_), args) => {
                Some((operation, values(&args)))
            }
            _ => None,
        });
        foreign.collect()
    }

    /// Whether its value is chosen, and not computed.
    pub(super) fn is_leaf(&self, term: Term) -> bool {
        match self.classes.circuit.shape(term) {
            Shape::Input(_) | Shape::Witness(_) => true,
            Shape::Computed(Operation::Child, args) => self.is_leaf(args[0]),
            _ => false,
        }
    }

    /// The value of a class, with its members and what stands under its keys.
    pub(super) fn built(&self, place: usize) -> Known {
        let (class, circuit) = (&self.classes.all[place], self.classes.circuit);
        let base = class
            .value
            .as_ref()
            .or(self.chosen.get(&place))
            .cloned()
            .flatten();
        let is_container = matches!(value_of(&base), Some(Value::List(_) | Value::Map(_)));
        if !is_container
            || class.value.is_some()
            || self.building.borrow().contains(&Some(place))
            || !circuit.budget.spend(10)
        {
            return base;
        }
        self.building.borrow_mut().push(Some(place));
        let mut value = value_of(&base).cloned().unwrap_or_default();
        let of = |term: Term| {
            value_of(&self.value(term, &[]))
                .map(canonical)
                .unwrap_or_default()
        };
        match &mut value {
            Value::List(items) => class
                .members
                .iter()
                .map(|it| of(*it))
                .for_each(|it| items.extend((!items.contains(&it)).then_some(it))),
            Value::Map(map) => {
                for term in &class.uses {
                    if let Shape::Computed(Operation::Child, args) = circuit.shape(*term)
                        && self.classes.place(args[0]) == Some(place)
                        && let (Value::Text(key), Some(inner)) = (of(args[1]), self.of_leaf(*term))
                        && inner.value != Value::Null
                    {
                        map.insert(key, inner.value.clone());
                    }
                }
            }
            _ => {}
        }
        match (
            class.holds_inexact && ValueRef::of(&value).is_exact(),
            &mut value,
        ) {
            (true, Value::List(items)) => items.push(Value::Number(INEXACT)),
            (true, Value::Map(map)) => map.insert("inexact".into(), Value::Number(INEXACT)),
            _ => {}
        }
        self.building.borrow_mut().pop();
        known(value)
    }

    /// `bound` has the values of the bound variables, the innermost last.
    pub(super) fn value(&self, term: Term, bound: &[(Term, Known)]) -> Known {
        let circuit = self.classes.circuit;
        if let Some(value) = self.values.borrow().get(&term) {
            return value.clone();
        }
        let value = match (circuit.shape(term), self.classes.place(term)) {
            (Shape::Constant(value), _) => return value,
            (Shape::Bound(..), _) => return bound.iter().rfind(|(own, _)| *own == term)?.1.clone(),
            (
                Shape::Input(_) | Shape::Witness(_) | Shape::Computed(Operation::Foreign(_), _),
                Some(_),
            ) => self.of_leaf(term),
            // While its map is being put together, it cannot be looked up there.
            (_, Some(_))
                if self.is_leaf(term) && self.building.borrow().iter().any(Option::is_some) =>
            {
                return self.of_leaf(term);
            }
            (Shape::Computed(operation, args), _) => {
                (self.building.borrow().len() < MAX_DEPTH && circuit.budget.spend(args.len()))
                    .then_some(())?;
                self.building.borrow_mut().push(None);
                let values: Vec<Known> = args.iter().map(|arg| self.value(*arg, bound)).collect();
                let value = apply(
                    &operation,
                    &values,
                    &|lit| self.holds(lit, bound),
                    circuit.budget,
                );
                self.building.borrow_mut().pop();
                value
            }
            _ => known(match circuit.sorts(term).only() {
                Some(Sort::Text) => {
                    Value::Text(text::names(&self.classes, term).into_iter().next()?)
                }
                Some(Sort::List) => Value::List(Vec::new()),
                _ => Value::Null,
            }),
        };
        if circuit.contents_of(&[], &[term]).free == 0
            && !self.building.borrow().iter().any(Option::is_some)
        {
            self.values.borrow_mut().insert(term, value.clone());
        }
        value
    }

    pub(super) fn holds(&self, lit: Lit, bound: &[(Term, Known)]) -> bool {
        let circuit = self.classes.circuit;
        let both = |a, b, test: fn(&Value, &Value) -> bool| {
            let [a, b] = [a, b].map(|term| self.value(term, bound));
            value_of(&a)
                .zip(value_of(&b))
                .is_some_and(|(a, b)| test(a, b))
        };
        let holds = match circuit.node(lit) {
            _ if !circuit.budget.spend(3) => false,
            Node::All(parts) => parts.iter().all(|part| self.holds(*part, bound)),
            Node::Atom(Atom::Is(term, sort)) => {
                Sort::of(value_of(&self.value(term, bound))) == sort
            }
            Node::Atom(Atom::Equal(a, b)) => both(a, b, |a, b| ValueRef::of(a) == ValueRef::of(b)),
            Node::Atom(Atom::Less(a, b)) => both(a, b, |a, b| {
                logic::apply::order(a, b).is_some_and(|it| it.is_lt())
            }),
            Node::Atom(Atom::Member(list, item)) => both(
                list,
                item,
                |list, item| matches!(list, Value::List(items) if items.iter().any(|own| ValueRef::of(own) == ValueRef::of(item))),
            ),
            Node::Atom(Atom::HoldsInexact(term)) => both(term, term, |it, _| {
                matches!(it, Value::List(_) | Value::Map(_)) && !ValueRef::of(it).is_exact()
            }),
            Node::Atom(Atom::Exists {
                range,
                bound: variable,
                body,
            }) => {
                let with = |item: &Value| {
                    self.holds(body, &[bound, &[(variable, known(item.clone()))]].concat())
                };
                matches!(value_of(&self.value(range, bound)), Some(Value::List(items)) if items.iter().any(with))
            }
        };
        holds == lit.is_positive()
    }
}
