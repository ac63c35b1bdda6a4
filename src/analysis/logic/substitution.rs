//! Substituting a term for a bound variable.
//!
//! The formula is rebuilt with the circuit's ordinary methods, so it is simplified on the way:
//! `x == "a"` with `"b"` for `x` comes out false. Parts without the variable are kept as they are.

use std::rc::Rc;

use super::circuit::Circuit;
use super::sort::{Sort, Sorts};
use super::term::{Atom, Lit, Node, Operation, Shape, Term};
use crate::model::collections::HashMap;

impl Circuit<'_> {
    /// `body` with `item` in place of the variable `bound`.
    pub(super) fn substitute(&self, body: Lit, bound: Term, item: Term) -> Lit {
        let mut substitution = Substitution {
            circuit: self,
            variable_bit: self.term_contents(bound).free_variables,
            item,
            rebuilt_nodes: HashMap::default(),
            rebuilt_terms: HashMap::default(),
        };
        substitution.in_lit(body)
    }
}

/// One substitution under way. It remembers its results, since a formula shares its parts.
struct Substitution<'c> {
    circuit: &'c Circuit<'c>,
    /// The variable to replace, as its bit in `Contents::free_variables`.
    variable_bit: u64,
    item: Term,
    rebuilt_nodes: HashMap<usize, Lit>,
    rebuilt_terms: HashMap<Term, Term>,
}

impl Substitution<'_> {
    fn in_lit(&mut self, lit: Lit) -> Lit {
        let circuit = self.circuit;
        if circuit.lit_contents(lit).free_variables & self.variable_bit == 0 {
            return lit;
        }
        if let Some(rebuilt) = self.rebuilt_nodes.get(&lit.node()) {
            return rebuilt.signed(lit.is_positive());
        }
        let rebuilt = match circuit.node(lit) {
            Node::All(parts) => circuit.all(parts.iter().map(|part| self.in_lit(*part))),
            Node::Atom(atom) => self.in_atom(atom),
        };
        self.rebuilt_nodes.insert(lit.node(), rebuilt);
        rebuilt.signed(lit.is_positive())
    }

    fn in_atom(&mut self, atom: Atom) -> Lit {
        let circuit = self.circuit;
        match atom {
            Atom::Is(term, sort) => circuit.is(self.in_term(term), sort),
            Atom::Equal(a, b) => circuit.equal(self.in_term(a), self.in_term(b)),
            Atom::Less(a, b) => circuit.less(self.in_term(a), self.in_term(b)),
            Atom::Member(list, item) => circuit.member(self.in_term(list), self.in_term(item)),
            Atom::HoldsInexact(term) => {
                let term = self.in_term(term);
                circuit.all([circuit.is(term, Sorts::CONTAINER), !circuit.is_exact(term)])
            }
            Atom::Exists { range, bound, body } => {
                let range = self.in_term(range);
                let is_shadowed = circuit.term_contents(bound).free_variables == self.variable_bit;
                let body = if is_shadowed { body } else { self.in_lit(body) };
                if circuit.is_constant(range) || !circuit.sorts(range).has(Sort::List) {
                    circuit.any_item(range, &|item| circuit.substitute(body, bound, item))
                } else {
                    circuit.exists(range, bound, body)
                }
            }
        }
    }

    fn in_term(&mut self, term: Term) -> Term {
        let circuit = self.circuit;
        if circuit.term_contents(term).free_variables & self.variable_bit == 0 {
            return term;
        }
        let Shape::Computed(operation, args) = circuit.shape(term) else {
            // It has the variable in it and has no parts, so it is the variable.
            return self.item;
        };
        if let Some(rebuilt) = self.rebuilt_terms.get(&term) {
            return *rebuilt;
        }
        let args: Vec<Term> = args.iter().map(|arg| self.in_term(*arg)).collect();
        let conditions: Rc<[Lit]> = operation
            .conditions()
            .iter()
            .map(|lit| self.in_lit(*lit))
            .collect();
        let sorts = circuit.sorts(term);
        let rebuilt = match operation {
            Operation::Child => circuit.child(args[0], args[1]),
            Operation::Cases(_) => circuit.cases(conditions.iter().copied().zip(args)),
            Operation::Union(_) => circuit.computed(Operation::Union(conditions), &args, sorts),
            other => circuit.computed(other, &args, sorts),
        };
        self.rebuilt_terms.insert(term, rebuilt);
        rebuilt
    }
}
