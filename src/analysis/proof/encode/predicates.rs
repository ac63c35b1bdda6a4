//! Comparisons and searches of lists, each as where it is true and where it is false.
//!
//! The circuit's own `equal`, `less` and `member` are just false on values that do not fit. The
//! language calls those unknown, so most of the work here is to say where a test is known.

use super::encoder::Encoder;
use super::truths::Truths;
use crate::analysis::logic::{Lit, Sort, Sorts, Term};

impl Encoder<'_> {
    fn both_are(&self, sorts: impl Into<Sorts>, a: Term, b: Term) -> Lit {
        let circuit = self.circuit;
        let sorts = sorts.into();
        circuit.and(circuit.is(b, sorts), || circuit.is(a, sorts))
    }

    /// Whether both are of the same kind, and each is of one of `sorts`.
    fn have_same_kind(&self, sorts: Sorts, a: Term, b: Term) -> Lit {
        let circuit = self.circuit;
        let possible = Sorts::kinds()
            .map(|kind| kind & sorts)
            .filter(|kind| circuit.sorts(a).meets(*kind) && circuit.sorts(b).meets(*kind));
        circuit.any(possible.map(|kind| self.both_are(kind, a, b)))
    }

    /// `a == b`, which is known for values of one kind that have no inexact number in them.
    pub(super) fn equals(&self, a: Term, b: Term) -> Truths {
        let circuit = self.circuit;
        let have_same_kind = self.have_same_kind(Sorts::PRESENT.without(&[Sort::Inexact]), a, b);
        let are_containers = self.both_are(Sorts::CONTAINER, a, b);
        let could_be_container = |term: Term| circuit.sorts(term).meets(Sorts::CONTAINER);
        let hold_inexact = if could_be_container(a) && could_be_container(b) {
            circuit.and(are_containers, || {
                !circuit.all([circuit.is_exact(a), circuit.is_exact(b)])
            })
        } else {
            Lit::FALSE
        };
        let is_known = circuit.all([have_same_kind, !hold_inexact]);
        Truths::where_known(circuit, is_known, || circuit.equal(a, b))
    }

    /// `a < b`, which is known for two values of one ordered kind, and for two booleans.
    pub(super) fn is_less(&self, a: Term, b: Term) -> Truths {
        let circuit = self.circuit;
        // If neither side says what is being compared, an example should use numbers.
        if circuit.sorts(a).len() > 2 && circuit.sorts(b).len() > 2 {
            circuit.expect(a, Sort::Number);
            circuit.expect(b, Sort::Number);
        }
        let is_known = self.have_same_kind(Sorts::ORDERED | Sorts::BOOL, a, b);
        Truths::where_known(circuit, is_known, || {
            let are_booleans = self.have_same_kind(Sorts::BOOL, a, b);
            let is_less = circuit.less(a, b);
            let are_false_and_true = circuit.and(are_booleans, || {
                circuit.all([circuit.is(a, Sort::False), circuit.is(b, Sort::True)])
            });
            circuit.any([is_less, are_false_and_true])
        })
    }

    /// `key in map`, which is known if the key is a string.
    pub(super) fn is_key_of(&self, map: Term, key: Term) -> Truths {
        let circuit = self.circuit;
        Truths::where_known(circuit, circuit.is(key, Sort::Text), || {
            circuit.member(circuit.keys(map), key)
        })
    }

    /// `needle in list`. A search that finds nothing is false only if the list is empty, or if it
    /// has items of the needle's kind and all of those are exact.
    pub(super) fn list_contains(&self, list: Term, needle: Term) -> Truths {
        let circuit = self.circuit;
        let is_searchable = circuit.all([circuit.is(list, Sort::List), circuit.is_exact(needle)]);
        Truths::only_if(circuit, is_searchable, || {
            let is_found = circuit.member(list, needle);
            let is_empty = !circuit.has_items(list);
            let is_comparable = Sorts::kinds().map(|kind| {
                circuit.and(circuit.is(needle, kind), || {
                    self.has_only_exact_items_of(list, kind)
                })
            });
            let is_conclusive = circuit.any([is_empty].into_iter().chain(is_comparable));
            Truths {
                yes: is_found,
                no: circuit.all([!is_found, is_conclusive]),
            }
        })
    }

    /// Whether the list has items of this kind, and all of those are exact.
    fn has_only_exact_items_of(&self, list: Term, kind: Sorts) -> Lit {
        let circuit = self.circuit;
        let is_inexact =
            |item: Term| circuit.and(circuit.is(item, kind), || !circuit.is_exact(item));
        let has_inexact = if kind.meets(Sorts::CONTAINER | Sort::Inexact) {
            circuit.any_item(list, &is_inexact)
        } else {
            Lit::FALSE
        };
        circuit.and(!has_inexact, || {
            circuit.any_item(list, &|item| circuit.is(item, kind))
        })
    }

    pub(super) fn list_contains_all(&self, list: Term, needles: Term) -> Truths {
        let circuit = self.circuit;
        Truths::only_if(circuit, self.both_are(Sort::List, list, needles), || {
            Truths::all_items(circuit, needles, &|needle| self.list_contains(list, needle))
        })
    }

    pub(super) fn list_contains_any(&self, list: Term, needles: Term) -> Truths {
        let circuit = self.circuit;
        Truths::only_if(circuit, self.both_are(Sort::List, list, needles), || {
            // To share an item is the same either way round, and a constant list needs no variable.
            let [walked, searched] = if circuit.is_constant(list) {
                [list, needles]
            } else {
                [needles, list]
            };
            let yes = circuit.any_item(walked, &|item| {
                circuit.all([circuit.is_exact(item), circuit.member(searched, item)])
            });
            let lacks_each =
                !circuit.any_item(needles, &|needle| !self.list_contains(list, needle).no);
            Truths {
                yes,
                no: circuit.all([!yes, lacks_each]),
            }
        })
    }
}
