//! A candidate model: a value for everything that the search chooses, and what terms and atoms
//! then evaluate to.
//!
//! Values are chosen for the *leaves*: inputs, witnesses, and what stands under their keys. A list
//! or a map is assembled from its parts. If `attrs.level` is 2 and `"a"` must be in `attrs.labels`,
//! then `attrs` is `{"level": 2, "labels": ["a"]}`. Other terms are computed from their arguments.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use super::classes::{Chosen, Class, ClassId, Classes};
use super::{order, text};
use crate::analysis::logic::apply::{apply, canonical, compare};
use crate::analysis::logic::sort::Sort;
use crate::analysis::logic::term::{
    Atom, Input, Lit, Node, Operation, Shape, Term, TermValue, items_of, known, value_of,
};
use crate::model::collections::HashMap;
use crate::model::expr::Expr;
use crate::model::value::{Map, Value, ValueRef};

/// The number that examples use where they need an inexact one.
const INEXACT: f64 = 1e18;
/// Deeper terms are taken for unknown, so that evaluating them cannot overflow the stack.
const MAX_DEPTH: usize = 400;
const STEPS_PER_CONTAINER: usize = 10;
const STEPS_PER_LITERAL: usize = 3;

/// The values of the bound variables around a term, the innermost last.
type Bindings = [(Term, TermValue)];

/// One level of an evaluation that is under way.
#[derive(PartialEq, Eq)]
enum Frame {
    /// The list or map of this class is being assembled.
    Assembling(ClassId),
    /// The arguments of a computed term are being evaluated.
    Computing,
}

/// Values for a cube. They may fail to make it true.
pub struct Assignment<'c> {
    pub(super) classes: Classes<'c>,
    /// For a class of computed terms, this is only the result that is wanted. For a list or a map,
    /// it lacks the parts that [`Self::class_value`] adds.
    chosen: Chosen,
    /// Leaves that repair has moved out of a class with a constant. All absent terms share one
    /// class, for example, and must not all change together.
    detached: HashMap<Term, TermValue>,
    cache: RefCell<HashMap<Term, TermValue>>,
    stack: RefCell<Vec<Frame>>,
}

impl<'c> Assignment<'c> {
    /// Chooses a value for each class that has no constant.
    pub(super) fn new(classes: Classes<'c>) -> Self {
        let mut chosen = Chosen::default();
        order::choose(&classes, &mut chosen);
        text::choose(&classes, &mut chosen);
        for (id, class) in classes.all.iter().enumerate() {
            if class.constant.is_none() && !chosen.contains_key(&id) {
                let value = simplest_value(class, &chosen);
                chosen.insert(id, value.and_then(known));
            }
        }
        Self {
            classes,
            chosen,
            detached: HashMap::default(),
            cache: RefCell::default(),
            stack: RefCell::default(),
        }
    }

    /// The value of an input. `None` if it makes no difference.
    pub fn input(&self, input: Input) -> Option<Value> {
        let term = self.classes.circuit.input(input);
        value_of(&self.leaf_value(term)).cloned()
    }

    /// The expression and the arguments of each [`Operation::Foreign`] that is wanted true.
    pub fn true_foreign_terms(&self) -> Vec<(Rc<Expr>, Vec<Option<Value>>)> {
        let mut found = Vec::new();
        for class in self.classes.all.iter().filter(|class| class.is(Sort::True)) {
            for term in &class.terms {
                if let Shape::Computed(Operation::Foreign(expr), args) =
                    self.classes.circuit.shape(*term)
                {
                    let values = args.iter().map(|arg| value_of(&self.value(*arg)).cloned());
                    found.push((expr, values.collect()));
                }
            }
        }
        found
    }

    /// Whether the term's value is chosen, and not computed.
    pub(super) fn is_leaf(&self, term: Term) -> bool {
        match self.classes.circuit.shape(term) {
            Shape::Input(_) | Shape::Witness(_) => true,
            Shape::Computed(Operation::Child, args) => self.is_leaf(args[0]),
            _ => false,
        }
    }

    /// Gives a leaf a new value, and returns the old one. The rest of its class changes with it,
    /// unless that class has a constant.
    pub(super) fn replace(&mut self, leaf: Term, value: TermValue) -> TermValue {
        self.cache.get_mut().clear();
        let id = self.classes.id_of(leaf)?;
        match self.classes.all[id].constant.clone() {
            Some(constant) => self.detached.insert(leaf, value).unwrap_or(constant),
            None => self.chosen.insert(id, value).flatten(),
        }
    }

    fn leaf_value(&self, leaf: Term) -> TermValue {
        match self.detached.get(&leaf) {
            Some(value) => value.clone(),
            None => self.class_value(self.classes.id_of(leaf)?),
        }
    }

    /// The value of a class, with its members and what stands under its keys.
    pub(super) fn class_value(&self, id: ClassId) -> TermValue {
        let class = &self.classes.all[id];
        let base = self.classes.value(id, &self.chosen)?.clone()?;
        let is_container = matches!(base.value, Value::List(_) | Value::Map(_));
        if !is_container || class.constant.is_some() {
            return Some(base);
        }
        let contains_itself = self.stack.borrow().contains(&Frame::Assembling(id));
        if contains_itself || !self.classes.circuit.budget.try_spend(STEPS_PER_CONTAINER) {
            return Some(base);
        }
        let mut value = base.value.clone();
        self.stack.borrow_mut().push(Frame::Assembling(id));
        match &mut value {
            Value::List(items) => self.add_members(class, items),
            Value::Map(map) => self.add_entries(id, map),
            _ => {}
        }
        self.stack.borrow_mut().pop();
        if class.holds_inexact && ValueRef::of(&value).is_exact() {
            add_inexact(&mut value);
        }
        known(value)
    }

    fn add_members(&self, class: &Class, items: &mut Vec<Value>) {
        for member in &class.members {
            let item = self.canonical_value(*member);
            if !items.contains(&item) {
                items.push(item);
            }
        }
    }

    /// Adds an entry for each term that reads one from the class, unless it is to be absent.
    fn add_entries(&self, id: ClassId, map: &mut Map) {
        for &term in &self.classes.all[id].uses {
            let Shape::Computed(Operation::Child, args) = self.classes.circuit.shape(term) else {
                continue;
            };
            if self.classes.id_of(args[0]) != Some(id) {
                continue;
            }
            let key = self.canonical_value(args[1]);
            if let Some(entry) = self.leaf_value(term)
                && let Value::Text(key) = key
                && entry.value != Value::Null
            {
                map.insert(key, entry.value.clone());
            }
        }
    }

    /// The term's value without integers, or null if it is unknown.
    fn canonical_value(&self, term: Term) -> Value {
        value_of(&self.value(term))
            .map(canonical)
            .unwrap_or_default()
    }

    fn is_assembling(&self) -> bool {
        self.stack
            .borrow()
            .iter()
            .any(|frame| matches!(frame, Frame::Assembling(_)))
    }

    /// Evaluates a term that has no free variable.
    pub(super) fn value(&self, term: Term) -> TermValue {
        self.value_with(term, &[])
    }

    fn value_with(&self, term: Term, bindings: &Bindings) -> TermValue {
        let circuit = self.classes.circuit;
        if let Some(value) = self.cache.borrow().get(&term) {
            return value.clone();
        }
        let has_class = self.classes.id_of(term).is_some();
        let value = match circuit.shape(term) {
            Shape::Constant(value) => return value,
            Shape::Bound(..) => {
                let (_, value) = bindings.iter().rfind(|(variable, _)| *variable == term)?;
                return value.clone();
            }
            Shape::Input(_) | Shape::Witness(_) | Shape::Computed(Operation::Foreign(_), _)
                if has_class =>
            {
                self.leaf_value(term)
            }
            Shape::Input(_) | Shape::Witness(_) => self.unconstrained_value(term),
            // While its map is being assembled, a leaf cannot be looked up there.
            Shape::Computed(..) if has_class && self.is_leaf(term) && self.is_assembling() => {
                return self.leaf_value(term);
            }
            Shape::Computed(operation, args) => {
                if self.stack.borrow().len() >= MAX_DEPTH || !circuit.budget.try_spend(args.len()) {
                    return None;
                }
                self.compute(&operation, &args, bindings)
            }
        };
        // A value that was found while assembling may rest on a container that lacks its parts.
        if circuit.term_contents(term).free_variables == 0 && !self.is_assembling() {
            self.cache.borrow_mut().insert(term, value.clone());
        }
        value
    }

    fn compute(&self, operation: &Operation, args: &[Term], bindings: &Bindings) -> TermValue {
        self.stack.borrow_mut().push(Frame::Computing);
        let values: Vec<TermValue> = args
            .iter()
            .map(|arg| self.value_with(*arg, bindings))
            .collect();
        let holds = |condition: Lit| self.holds_with(condition, bindings);
        let value = apply(operation, &values, &holds, self.classes.circuit.budget);
        self.stack.borrow_mut().pop();
        value
    }

    /// A value for a leaf that the cube does not mention.
    fn unconstrained_value(&self, leaf: Term) -> TermValue {
        let circuit = self.classes.circuit;
        known(match circuit.sorts(leaf).only() {
            Some(Sort::Text) => Value::Text(text::names(circuit, leaf).into_iter().next()?),
            Some(Sort::List) => Value::List(Vec::new()),
            _ => Value::Null,
        })
    }

    /// Evaluates a literal that has no free variable.
    pub(super) fn holds(&self, lit: Lit) -> bool {
        self.holds_with(lit, &[])
    }

    fn holds_with(&self, lit: Lit, bindings: &Bindings) -> bool {
        let circuit = self.classes.circuit;
        let node_holds = circuit.budget.try_spend(STEPS_PER_LITERAL)
            && match circuit.node(lit) {
                Node::All(parts) => parts.iter().all(|part| self.holds_with(*part, bindings)),
                Node::Atom(atom) => self.atom_holds(atom, bindings),
            };
        node_holds == lit.is_positive()
    }

    fn atom_holds(&self, atom: Atom, bindings: &Bindings) -> bool {
        let test_pair = |a: Term, b: Term, test: fn(&Value, &Value) -> bool| {
            let a = self.value_with(a, bindings);
            let b = self.value_with(b, bindings);
            value_of(&a)
                .zip(value_of(&b))
                .is_some_and(|(a, b)| test(a, b))
        };
        match atom {
            Atom::Is(term, sort) => Sort::of(value_of(&self.value_with(term, bindings))) == sort,
            Atom::Equal(a, b) => test_pair(a, b, are_equal),
            Atom::Less(a, b) => test_pair(a, b, |a, b| compare(a, b) == Some(Ordering::Less)),
            Atom::Member(list, item) => test_pair(list, item, |list, item| {
                items_of(Some(list))
                    .iter()
                    .any(|listed| are_equal(listed, item))
            }),
            Atom::HoldsInexact(term) => test_pair(term, term, |value, _| {
                matches!(value, Value::List(_) | Value::Map(_)) && !ValueRef::of(value).is_exact()
            }),
            Atom::Exists { range, bound, body } => {
                let range = self.value_with(range, bindings);
                items_of(value_of(&range)).iter().any(|item| {
                    let inner = [bindings, &[(bound, known(item.clone()))]].concat();
                    self.holds_with(body, &inner)
                })
            }
        }
    }
}

/// Equality as the language has it, in which 1 equals 1.0.
fn are_equal(a: &Value, b: &Value) -> bool {
    ValueRef::of(a) == ValueRef::of(b)
}

/// A value for a class that neither the theory of order nor that of strings has given one.
fn simplest_value(class: &Class, chosen: &Chosen) -> Option<Value> {
    let first_free_multiple = |unit: f64| {
        (1..)
            .map(|count| Value::Number(f64::from(count) * unit))
            .find(|value| !class.excluded.contains(value) && class.can_take(value, chosen))
    };
    match class.sorts.only()? {
        Sort::Number => first_free_multiple(1.0),
        Sort::Inexact => first_free_multiple(INEXACT),
        Sort::List => Some(Value::List(Vec::new())),
        Sort::Map => Some(Value::Map(Map::new())),
        _ => None,
    }
}

fn add_inexact(container: &mut Value) {
    match container {
        Value::List(items) => items.push(Value::Number(INEXACT)),
        Value::Map(map) => map.insert("inexact".into(), Value::Number(INEXACT)),
        _ => {}
    }
}
