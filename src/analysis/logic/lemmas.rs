//! Lemmas on demand, for lists and for parts of strings.
//!
//! The laws of lists hold for every item, so they cannot all be given to the SAT solver at the
//! start. Each is added when a cube first has its premises:
//!
//! - **Skolemization.** If `roles.exists(r, r.startsWith("a"))` is true, then some new term `w` is
//!   in `roles`, and `w.startsWith("a")` is true.
//! - **Instantiation.** If it is false, and `x` is in `roles`, then `x.startsWith("a")` is false.

use super::circuit::Circuit;
use super::cube::{Affix, Justifier, Membership};
use super::sort::{Sort, Sorts};
use super::term::{Atom, Lit, Operation, Shape, Term};
use crate::expr::Theory;
use crate::model::expr::Function;

impl Justifier<'_, '_> {
    /// Applies the lemmas that have `lit` as a premise. `atom` is the atom of that literal.
    pub(super) fn add_lemmas(&mut self, lit: Lit, atom: Atom) {
        let circuit = self.circuit;
        let holds = lit.is_positive();
        let premises = [lit, Lit::TRUE];
        match atom {
            Atom::Member(list, item) if holds => self.add_member(list, Membership { lit, item }),
            Atom::Exists { range, bound, body } if holds => self.imply(premises, || {
                let witness = circuit.intern_term(
                    Shape::Witness(lit),
                    circuit.inner_sorts(range),
                    circuit.is_integer_free(range),
                );
                let is_item = circuit.member(range, witness);
                circuit.all([is_item, circuit.substitute(body, bound, witness)])
            }),
            Atom::Member(list, _) | Atom::Exists { range: list, .. } => {
                self.add_universal(list, lit)
            }
            Atom::Equal(a, b) if holds && self.has_sort(a, Sort::List) => self
                .imply(premises, || {
                    circuit.all([is_subset(circuit, a, b), is_subset(circuit, b, a)])
                }),
            // A witness is not asked for an inexact item of its own, or there would be no end.
            Atom::HoldsInexact(term)
                if holds && matches!(circuit.shape(term), Shape::Witness(_)) => {}
            Atom::HoldsInexact(term) if self.has_sort(term, Sorts::CONTAINER) => {
                self.imply(premises, || inexact_conclusion(circuit, term, holds));
            }
            Atom::Is(test, Sort::True) => {
                if let Some(affix) = as_affix(circuit, lit, test) {
                    self.add_affix(affix);
                }
            }
            _ => {}
        }
    }

    /// Notes an item of a list, and applies to it all that is said of every item.
    pub(super) fn add_member(&mut self, list: Term, member: Membership) {
        let facts = self.lists.entry(list).or_default();
        facts.members.push(member);
        for universal in facts.universals.clone() {
            self.instantiate(universal, member);
        }
    }

    /// Notes something that is said of every item of a list, and applies it to the known items.
    fn add_universal(&mut self, list: Term, universal: Lit) {
        let facts = self.lists.entry(list).or_default();
        facts.universals.push(universal);
        for member in facts.members.clone() {
            self.instantiate(universal, member);
        }
    }

    /// What is true of no item of a list is false of this item.
    fn instantiate(&mut self, universal: Lit, Membership { lit, item }: Membership) {
        let circuit = self.circuit;
        self.imply([universal, lit], || match circuit.as_atom(universal) {
            Some(Atom::Member(_, missing)) => !circuit.equal(item, missing),
            Some(Atom::Exists { range, bound, body }) => {
                let may_differ = may_differ_from_listed(circuit, range, item, body);
                circuit.any([may_differ, !circuit.substitute(body, bound, item)])
            }
            _ => Lit::TRUE,
        });
    }

    /// Automata decide a prefix, a suffix or a substring that is a constant. These laws are for
    /// one that is left open.
    fn add_affix(&mut self, affix: Affix) {
        let circuit = self.circuit;
        let Affix {
            lit, whole, part, ..
        } = affix;
        if !circuit.is_constant(part) {
            self.imply([lit, Lit::TRUE], || {
                if lit.is_positive() {
                    // A prefix or a suffix is a substring.
                    circuit.is_true_of(Function::Contains, &[whole, part])
                } else {
                    // Every string is an affix of itself.
                    !circuit.all([circuit.is(whole, Sort::Text), circuit.equal(whole, part)])
                }
            });
        }
        if !lit.is_positive() {
            return;
        }
        circuit.budget.spend(self.affixes.len());
        for earlier in self.affixes.clone() {
            self.relate_affixes(earlier, affix);
            self.relate_affixes(affix, earlier);
        }
        self.affixes.push(affix);
    }

    /// Applies what follows from two true affixes, if the part of `a` is left open.
    fn relate_affixes(&mut self, a: Affix, b: Affix) {
        let circuit = self.circuit;
        if circuit.is_constant(a.part) {
            return;
        }
        let function = if a.function == b.function {
            a.function
        } else {
            Function::Contains
        };
        let premises = [a.lit, b.lit];
        if a.part == b.whole && a.whole == b.part {
            // Two strings that are parts of each other are equal.
            self.imply(premises, || circuit.equal(a.whole, a.part));
        } else if a.part == b.whole {
            // A part of a part is a part of the whole.
            self.imply(premises, || {
                circuit.is_true_of(function, &[a.whole, b.part])
            });
        } else if a.whole == b.whole && function != Function::Contains {
            // Of two prefixes of a string, one is a prefix of the other. So too with suffixes.
            self.imply(premises, || {
                circuit.any([
                    circuit.is_true_of(function, &[a.part, b.part]),
                    circuit.is_true_of(function, &[b.part, a.part]),
                ])
            });
        }
    }
}

/// Whether every item of `list` is in `other`.
fn is_subset(circuit: &Circuit<'_>, list: Term, other: Term) -> Lit {
    !circuit.any_item(list, &|item| !circuit.member(other, item))
}

/// What follows for a container's items if it `holds` an inexact number, or if it does not.
fn inexact_conclusion(circuit: &Circuit<'_>, container: Term, holds: bool) -> Lit {
    let in_list = circuit.any_item(container, &|item| !circuit.is_exact(item));
    let in_map = circuit.any_item(circuit.keys(container), &|key| {
        !circuit.is_exact(circuit.child(container, key))
    });
    if holds {
        // Nothing is concluded about a map. Its witness would be a key, and the value under that
        // is no witness, so it would be asked for an inexact item in its turn.
        circuit.any([in_list, circuit.is(container, Sort::Map)])
    } else {
        !circuit.any([in_list, in_map])
    }
}

/// Where `body` might tell `item` from the item of `list` that equals it. The list may have 1.0
/// where `item` is 1, and a function may treat the two differently.
fn may_differ_from_listed(circuit: &Circuit<'_>, list: Term, item: Term, body: Lit) -> Lit {
    let is_witness_of_list = match circuit.shape(item) {
        Shape::Witness(exists) => circuit.terms_of(exists).next() == Some(list),
        _ => false,
    };
    let are_integer_free = circuit.is_integer_free(list) && circuit.is_integer_free(item);
    if is_witness_of_list || are_integer_free || !circuit.lit_contents(body).computes {
        return Lit::FALSE;
    }
    circuit.is(item, Sorts::CONTAINER | Sort::Number)
}

/// Reads `test` as a call of `startsWith`, `endsWith` or `contains`, whose result `lit` is about.
fn as_affix(circuit: &Circuit<'_>, lit: Lit, test: Term) -> Option<Affix> {
    let Shape::Computed(Operation::Total(function), args) = circuit.shape(test) else {
        return None;
    };
    match (function.definition().theory, &*args) {
        (Some(Theory::Affix), &[whole, part]) => Some(Affix {
            lit,
            function,
            whole,
            part,
        }),
        _ => None,
    }
}
