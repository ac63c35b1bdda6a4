//! Formulas about the items of lists. One about a list that is left open has a variable, which is later put in.

use std::rc::Rc;

use super::term::{Atom, Node, value_of};
use super::{Circuit, Lit, Operation, Shape, Sort, Sorts, Term};
use crate::model::collections::HashMap;
use crate::model::value::{Value, ValueRef};

impl Circuit<'_> {
    /// Whether it is a list with an item of which `body` is true.
    pub fn any_item(&self, list: Term, body: &dyn Fn(Term) -> Lit) -> Lit {
        match self.shape(list) {
            _ if !self.sorts(list).has(Sort::List) => Lit::FALSE,
            Shape::Constant(constant) => {
                let items = if let Some(Value::List(items)) = value_of(&constant) {
                    &items[..]
                } else {
                    &[]
                };
                self.any(items.iter().map(|item| body(self.constant(item.clone()))))
            }
            Shape::Computed(Operation::List, items) => {
                self.any(items.iter().map(|item| body(*item)))
            }
            Shape::Computed(Operation::Union(conditions), args) => {
                let added = conditions
                    .iter()
                    .zip(&args[1..])
                    .map(|(is_in, name)| self.and(body(*name), || *is_in));
                self.any(added.chain([self.any_item(args[0], body)]))
            }
            _ if self.depth.get() == u64::BITS => {
                self.budget.spend_all();
                Lit::FALSE
            }
            _ => {
                let (depth, sorts) = (self.depth.get(), self.inner_sorts(list));
                let bound = self.term(Shape::Bound(depth, sorts), sorts, false);
                self.depth.set(depth + 1);
                let body = body(bound);
                self.depth.set(depth);
                self.exists(list, bound, body)
            }
        }
    }

    fn exists(&self, range: Term, bound: Term, body: Lit) -> Lit {
        self.expect(range, Sort::List);
        if body == Lit::FALSE {
            body
        } else {
            self.atom(Atom::Exists { range, bound, body })
        }
    }

    pub fn keys(&self, map: Term) -> Term {
        self.computed(Operation::Keys, &[map], Sort::List.into())
    }

    pub fn member(&self, list: Term, item: Term) -> Lit {
        let item = self.canonical(item);
        match self.shape(list) {
            _ if !(self.sorts(list).has(Sort::List)
                && self.inner_sorts(list).meets(self.sorts(item))) =>
            {
                Lit::FALSE
            }
            Shape::Constant(_) | Shape::Computed(Operation::List, _) => {
                self.any_item(list, &|own| self.equal(own, item))
            }
            Shape::Computed(Operation::Keys, map) => {
                self.is(self.child(map[0], item), Sorts::PRESENT)
            }
            Shape::Computed(Operation::Union(conditions), args) => {
                let added = conditions
                    .iter()
                    .zip(&args[1..])
                    .map(|(is_in, name)| self.all([*is_in, self.equal(*name, item)]));
                self.any(added.chain([self.member(args[0], item)]))
            }
            _ => {
                self.expect(list, Sort::List);
                self.atom(Atom::Member(list, item))
            }
        }
    }

    /// Whether it has no inexact number, at any depth.
    pub fn is_exact(&self, term: Term) -> Lit {
        match self.as_constant(term) {
            Some(constant) => value_of(&constant)
                .is_none_or(|value| ValueRef::of(value).is_exact())
                .into(),
            None => !self.any([
                self.is(term, Sort::Inexact),
                self.and(self.is(term, Sorts::CONTAINER), || {
                    self.atom(Atom::HoldsInexact(term))
                }),
            ]),
        }
    }

    /// `body` with `item` in place of `bound`.
    pub(super) fn instance(&self, body: Lit, bound: Term, item: Term) -> Lit {
        let bit = self.contents_of(&[], &[bound]).free;
        Substitution {
            circuit: self,
            bit,
            item,
            nodes: HashMap::default(),
            terms: HashMap::default(),
        }
        .lit(body)
    }
}

struct Substitution<'c> {
    circuit: &'c Circuit<'c>,
    bit: u64,
    item: Term,
    nodes: HashMap<usize, Lit>,
    terms: HashMap<Term, Term>,
}

impl Substitution<'_> {
    fn lit(&mut self, lit: Lit) -> Lit {
        let circuit = self.circuit;
        if circuit.contents_of(&[lit], &[]).free & self.bit == 0 {
            return lit;
        }
        if let Some(made) = self.nodes.get(&lit.node()) {
            return made.signed(lit.is_positive());
        }
        let made = match circuit.node(lit) {
            Node::All(parts) => circuit.all(parts.iter().map(|part| self.lit(*part))),
            Node::Atom(Atom::Is(term, sort)) => circuit.is(self.term(term), sort),
            Node::Atom(Atom::Equal(a, b)) => circuit.equal(self.term(a), self.term(b)),
            Node::Atom(Atom::Less(a, b)) => circuit.less(self.term(a), self.term(b)),
            Node::Atom(Atom::Member(list, item)) => {
                circuit.member(self.term(list), self.term(item))
            }
            Node::Atom(Atom::HoldsInexact(term)) => {
                let term = self.term(term);
                circuit.all([circuit.is(term, Sorts::CONTAINER), !circuit.is_exact(term)])
            }
            Node::Atom(Atom::Exists { range, bound, body }) => {
                let is_shadowed = circuit.contents_of(&[], &[bound]).free == self.bit;
                let (range, body) = (
                    self.term(range),
                    if is_shadowed { body } else { self.lit(body) },
                );
                if circuit.as_constant(range).is_some() || !circuit.sorts(range).has(Sort::List) {
                    circuit.any_item(range, &|item| circuit.instance(body, bound, item))
                } else {
                    circuit.exists(range, bound, body)
                }
            }
        };
        self.nodes.insert(lit.node(), made);
        made.signed(lit.is_positive())
    }

    fn term(&mut self, term: Term) -> Term {
        let circuit = self.circuit;
        if circuit.contents_of(&[], &[term]).free & self.bit == 0 {
            return term;
        }
        let Shape::Computed(operation, args) = circuit.shape(term) else {
            return self.item;
        };
        if let Some(made) = self.terms.get(&term) {
            return *made;
        }
        let args: Vec<Term> = args.iter().map(|arg| self.term(*arg)).collect();
        let conditions: Rc<[Lit]> = operation
            .conditions()
            .iter()
            .map(|lit| self.lit(*lit))
            .collect();
        let made = match operation {
            Operation::Child => circuit.child(args[0], args[1]),
            Operation::Cases(_) => circuit.cases(conditions.iter().copied().zip(args)),
            Operation::Union(_) => {
                circuit.computed(Operation::Union(conditions), &args, circuit.sorts(term))
            }
            other => circuit.computed(other, &args, circuit.sorts(term)),
        };
        self.terms.insert(term, made);
        made
    }
}
