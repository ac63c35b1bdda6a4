//! Building formulas about the items of lists.
//!
//! Where the items are known, a formula is unrolled over them. For a list that is left open, it
//! becomes an [`Atom::Exists`] or an [`Atom::Member`], which `lemmas` instantiates in the search.

use super::circuit::Circuit;
use super::sort::{Sort, Sorts};
use super::term::{Atom, Lit, Operation, Shape, Term, items_of, value_of};
use crate::model::value::ValueRef;

/// Each bound variable takes one bit of `Contents::free_variables`.
const MAX_QUANTIFIER_DEPTH: u32 = u64::BITS;

impl Circuit<'_> {
    /// Whether `list` is a list with an item of which `body` is true.
    pub fn any_item(&self, list: Term, body: &dyn Fn(Term) -> Lit) -> Lit {
        if !self.sorts(list).has(Sort::List) {
            return Lit::FALSE;
        }
        match self.shape(list) {
            Shape::Constant(constant) => {
                let items = items_of(value_of(&constant));
                self.any(items.iter().map(|item| body(self.constant(item.clone()))))
            }
            Shape::Computed(Operation::List, items) => {
                self.any(items.iter().map(|item| body(*item)))
            }
            Shape::Computed(Operation::Union(conditions), args) => {
                let in_base = self.any_item(args[0], body);
                let in_added = conditions
                    .iter()
                    .zip(&args[1..])
                    .map(|(is_added, name)| self.and(body(*name), || *is_added));
                self.any(in_added.chain([in_base]))
            }
            _ => self.any_item_of_open_list(list, body),
        }
    }

    /// Builds `body` once, about a new bound variable.
    fn any_item_of_open_list(&self, list: Term, body: &dyn Fn(Term) -> Lit) -> Lit {
        let depth = self.quantifier_depth.get();
        if depth == MAX_QUANTIFIER_DEPTH {
            // The formula cannot be built, so nothing may be proved from here on.
            self.budget.spend_all();
            return Lit::FALSE;
        }
        let sorts = self.inner_sorts(list);
        let is_integer_free = false;
        let bound = self.intern_term(Shape::Bound(depth, sorts), sorts, is_integer_free);
        self.quantifier_depth.set(depth + 1);
        let body = body(bound);
        self.quantifier_depth.set(depth);
        self.exists(list, bound, body)
    }

    /// An [`Atom::Exists`], unless its body is never true.
    pub(super) fn exists(&self, range: Term, bound: Term, body: Lit) -> Lit {
        self.expect(range, Sort::List);
        if body == Lit::FALSE {
            return Lit::FALSE;
        }
        self.atom(Atom::Exists { range, bound, body })
    }

    /// Whether `list` is a list with at least one item.
    pub fn has_items(&self, list: Term) -> Lit {
        self.any_item(list, &|_| Lit::TRUE)
    }

    /// Whether `list` is a list with an item that equals `item`.
    pub fn member(&self, list: Term, item: Term) -> Lit {
        let item = self.canonical(item);
        if !self.sorts(list).has(Sort::List) || !self.inner_sorts(list).meets(self.sorts(item)) {
            return Lit::FALSE;
        }
        match self.shape(list) {
            Shape::Constant(_) | Shape::Computed(Operation::List, _) => {
                self.any_item(list, &|listed| self.equal(listed, item))
            }
            Shape::Computed(Operation::Keys, args) => {
                self.is(self.child(args[0], item), Sorts::PRESENT)
            }
            Shape::Computed(Operation::Union(conditions), args) => {
                let in_base = self.member(args[0], item);
                let in_added = conditions
                    .iter()
                    .zip(&args[1..])
                    .map(|(is_added, name)| self.all([*is_added, self.equal(*name, item)]));
                self.any(in_added.chain([in_base]))
            }
            _ => {
                self.expect(list, Sort::List);
                self.atom(Atom::Member(list, item))
            }
        }
    }

    /// Whether the term has no inexact number, at any depth.
    pub fn is_exact(&self, term: Term) -> Lit {
        if let Some(constant) = self.as_constant(term) {
            let is_exact = value_of(&constant).is_none_or(|value| ValueRef::of(value).is_exact());
            return is_exact.into();
        }
        let is_inexact = self.is(term, Sort::Inexact);
        let is_container = self.is(term, Sorts::CONTAINER);
        let holds_inexact = self.and(is_container, || self.atom(Atom::HoldsInexact(term)));
        !self.any([is_inexact, holds_inexact])
    }
}
