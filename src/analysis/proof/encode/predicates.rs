//! Comparisons, searches of lists and patterns, each as where it is true and where it is false.

use super::{Encoder, Truths};
use crate::analysis::logic::{Lit, Operation, Sort, Sorts, Term};
use crate::analysis::plan::spelt_by;
use crate::model::expr::Function;
use crate::model::value::{Choices, Value, doubtful_spellings};

impl Encoder<'_> {
    /// A test that is known wherever `is_known` holds.
    pub(super) fn where_known(&self, is_known: Lit, holds: impl FnOnce() -> Lit) -> Truths {
        let holds = if is_known == Lit::FALSE {
            is_known
        } else {
            holds()
        };
        Truths {
            yes: self.circuit.all([is_known, holds]),
            no: self.circuit.all([is_known, !holds]),
        }
    }

    /// The first where `condition` holds, and else the second.
    pub(super) fn either(
        &self,
        condition: Lit,
        first: impl FnOnce() -> Truths,
        second: impl FnOnce() -> Truths,
    ) -> Truths {
        match condition {
            Lit::TRUE => first(),
            Lit::FALSE => second(),
            _ => {
                let (circuit, first, second) = (self.circuit, first(), second());
                let pick = |want| {
                    circuit.any([
                        circuit.all([condition, first.get(want)]),
                        circuit.all([!condition, second.get(want)]),
                    ])
                };
                Truths {
                    yes: pick(true),
                    no: pick(false),
                }
            }
        }
    }

    pub(super) fn only_if(&self, condition: Lit, test: impl FnOnce() -> Truths) -> Truths {
        self.either(condition, test, || Truths {
            yes: Lit::FALSE,
            no: Lit::FALSE,
        })
    }

    pub(super) fn both_are(&self, sorts: impl Into<Sorts> + Copy, [a, b]: [Term; 2]) -> Lit {
        self.circuit
            .and(self.circuit.is(b, sorts), || self.circuit.is(a, sorts))
    }

    /// Whether both are of the same kind, among those that have one of `sorts`.
    fn are_alike(&self, sorts: Sorts, [a, b]: [Term; 2]) -> Lit {
        let shared = Sorts::kinds()
            .map(|kind| kind & sorts)
            .filter(|kind| [a, b].iter().all(|it| self.circuit.sorts(*it).meets(*kind)));
        self.circuit
            .any(shared.map(|kind| self.both_are(kind, [a, b])))
    }

    pub(super) fn equals(&self, a: Term, b: Term) -> Truths {
        let circuit = self.circuit;
        let are_alike = self.are_alike(Sorts::PRESENT.without(&[Sort::Inexact]), [a, b]);
        let are_containers = self.both_are(Sorts::CONTAINER, [a, b]);
        let may_be_inexact = if circuit.sorts(a).meets(Sorts::CONTAINER)
            && circuit.sorts(b).meets(Sorts::CONTAINER)
        {
            circuit.and(are_containers, || {
                !circuit.all([circuit.is_exact(a), circuit.is_exact(b)])
            })
        } else {
            Lit::FALSE
        };
        self.where_known(circuit.all([are_alike, !may_be_inexact]), || {
            circuit.equal(a, b)
        })
    }

    pub(super) fn is_less(&self, a: Term, b: Term) -> Truths {
        let circuit = self.circuit;
        if [a, b].iter().all(|term| circuit.sorts(*term).len() > 2) {
            [a, b]
                .into_iter()
                .for_each(|term| circuit.expect(term, Sort::Number));
        }
        self.where_known(self.are_alike(Sorts::ORDERED | Sorts::BOOL, [a, b]), || {
            let are_flags = self.are_alike(Sorts::BOOL, [a, b]);
            circuit.any([
                circuit.less(a, b),
                circuit.and(are_flags, || {
                    circuit.all([circuit.is(a, Sort::False), circuit.is(b, Sort::True)])
                }),
            ])
        })
    }

    /// A search that finds nothing is false only if the list is empty, or has items of that kind and all are exact.
    pub(super) fn holds(&self, list: Term, needle: Term) -> Truths {
        let circuit = self.circuit;
        let has_only_exact = |kind: Sorts| {
            circuit.and(circuit.is(needle, kind), || {
                let is_inexact =
                    |item| circuit.and(circuit.is(item, kind), || !circuit.is_exact(item));
                let may_be_inexact = kind.meets(Sorts::CONTAINER | Sort::Inexact);
                let has_inexact = if may_be_inexact {
                    circuit.any_item(list, &is_inexact)
                } else {
                    Lit::FALSE
                };
                circuit.and(!has_inexact, || {
                    circuit.any_item(list, &|item| circuit.is(item, kind))
                })
            })
        };
        self.only_if(
            circuit.all([circuit.is(list, Sort::List), circuit.is_exact(needle)]),
            || {
                let (is_found, is_empty) = (
                    circuit.member(list, needle),
                    !circuit.any_item(list, &|_| Lit::TRUE),
                );
                let can_lack = circuit.any(
                    [is_empty]
                        .into_iter()
                        .chain(Sorts::kinds().map(has_only_exact)),
                );
                Truths {
                    yes: is_found,
                    no: circuit.all([!is_found, can_lack]),
                }
            },
        )
    }

    /// Whether the list holds any, or all, of the needles.
    pub(super) fn holds_some(&self, list: Term, needles: Term, any: bool) -> Truths {
        let circuit = self.circuit;
        self.only_if(self.both_are(Sort::List, [list, needles]), || match any {
            false => self.all_items(needles, &|needle| self.holds(list, needle)),
            true => {
                // To share an item is the same either way round, and a constant list needs no variable.
                let [many, few] = if circuit.as_constant(list).is_some() {
                    [needles, list]
                } else {
                    [list, needles]
                };
                let yes = circuit.any_item(few, &|item| {
                    circuit.all([circuit.is_exact(item), circuit.member(many, item)])
                });
                Truths {
                    yes,
                    no: circuit.all([
                        !yes,
                        !circuit.any_item(needles, &|needle| !self.holds(list, needle).no),
                    ]),
                }
            }
        })
    }

    /// Whether the string is the text of the boolean or the number.
    fn spells(&self, text: Term, scalar: Term) -> Lit {
        let circuit = self.circuit;
        if let Some(constant) = circuit.as_constant(text) {
            let spelt = constant.and_then(|constant| spelt_by(constant.value.as_str()?));
            return spelt.map_or(Lit::FALSE, |value| {
                circuit.equal(scalar, circuit.constant(value))
            });
        }
        let flags = [(Sort::True, "true"), (Sort::False, "false")];
        let flags = flags.map(|(sort, word)| {
            circuit.and(circuit.is(scalar, sort), || {
                circuit.equal(text, circuit.constant(word))
            })
        });
        let number = circuit.and(circuit.is(scalar, Sort::Number), || {
            let (is_so, digits) = self.digits(scalar);
            circuit.all([is_so, circuit.equal(digits, text)])
        });
        circuit.any(flags.into_iter().chain([number]))
    }

    /// The text of a number, and what is known of all such texts.
    pub(super) fn digits(&self, number: Term) -> (Lit, Term) {
        let circuit = self.circuit;
        let text = circuit.computed(
            Operation::Total(Function::String),
            &[number],
            Sort::Text.into(),
        );
        let shape = circuit.computed(
            Operation::Total(Function::Matches),
            &[text, self.prover.digits()],
            Sorts::BOOL,
        );
        (circuit.is(shape, Sort::True), text)
    }

    fn have_same_text(&self, a: Term, b: Term) -> Lit {
        self.circuit.any([
            self.circuit.equal(a, b),
            self.spells(a, b),
            self.spells(b, a),
        ])
    }

    /// Whether one of two scalars is `true` or `false`, and the other another spelling of that.
    fn is_respelt(&self, a: Term, b: Term) -> Lit {
        let circuit = self.circuit;
        let [a, b] = if circuit.as_constant(a).is_some() {
            [a, b]
        } else {
            [b, a]
        };
        let is_any = |term, words: &[&str]| {
            circuit.any(
                words
                    .iter()
                    .map(|word| self.have_same_text(term, circuit.constant(*word))),
            )
        };
        let pairs = ["true", "false"]
            .into_iter()
            .flat_map(|word| [true, false].map(|is_first| (word, is_first)));
        circuit.any(pairs.map(|(word, is_first)| {
            let [of_a, of_b] = if is_first {
                [&[word][..], doubtful_spellings(word)]
            } else {
                [doubtful_spellings(word), &[word][..]]
            };
            circuit.and(is_any(a, of_a), || is_any(b, of_b))
        }))
    }

    /// A pattern with a reference, which may be to one value or to a list of them.
    pub(super) fn fits(&self, value: Term, wanted: Term, strictly: bool) -> Truths {
        let circuit = self.circuit;
        let fits_one = |wanted: Term| {
            self.only_if(circuit.is(wanted, Sorts::SCALAR), || match strictly {
                true => self.equals(value, wanted),
                false => {
                    let yes = self.have_same_text(value, wanted);
                    Truths {
                        yes,
                        no: circuit.all([!yes, !self.is_respelt(value, wanted)]),
                    }
                }
            })
        };
        circuit.expect(wanted, Sort::Text);
        self.only_if(circuit.is(value, Sorts::SCALAR), || {
            self.either(
                circuit.is(wanted, Sort::List),
                || !self.all_items(wanted, &|item| !fits_one(item)),
                || fits_one(wanted),
            )
        })
    }

    pub(super) fn is_one_of(&self, value: Term, choices: &Choices) -> Truths {
        let circuit = self.circuit;
        let texts = || {
            choices
                .literals
                .iter()
                .map(|(_, text)| circuit.constant(text.as_str()))
        };
        let numbers = choices
            .literals
            .iter()
            .filter(|(literal, _)| matches!(literal, Value::Number(_)));
        let by_value =
            numbers.map(|(number, _)| circuit.equal(value, circuit.constant(number.clone())));
        let yes = circuit.any(
            texts()
                .map(|text| self.have_same_text(value, text))
                .chain(by_value),
        );
        let is_respelt = circuit.any(
            texts()
                .filter(|_| choices.has_boolean)
                .map(|text| self.is_respelt(value, text)),
        );
        self.only_if(circuit.is(value, Sorts::SCALAR), || Truths {
            yes,
            no: circuit.all([!yes, !is_respelt]),
        })
    }
}
