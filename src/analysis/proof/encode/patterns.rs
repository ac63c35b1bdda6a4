//! A rule's patterns, which compare scalars by their text, so that `3` fits `"3"`.
//!
//! A pattern cannot tell whether `"yes"` means `true`. Such a pair is neither a match nor a
//! mismatch, but unknown.

use super::encoder::Encoder;
use super::truths::Truths;
use crate::analysis::logic::{Lit, Operation, Sort, Sorts, Term};
use crate::analysis::plan::scalar_spelt_by;
use crate::model::expr::Function;
use crate::model::value::{Choices, Value, ambiguous_spellings};

/// Whether a policy has `strict_types`.
#[derive(Clone, Copy)]
pub(super) enum Strictness {
    Strict,
    Lenient,
}

impl Encoder<'_> {
    /// A pattern with a reference, which may be to one value or to a list of them.
    pub(super) fn fits(&self, value: Term, wanted: Term, strictness: Strictness) -> Truths {
        let circuit = self.circuit;
        let fits_one = |wanted: Term| self.fits_scalar(value, wanted, strictness);
        circuit.expect(wanted, Sort::Text);
        Truths::only_if(circuit, circuit.is(value, Sorts::SCALAR), || {
            Truths::if_else(
                circuit,
                circuit.is(wanted, Sort::List),
                || !Truths::all_items(circuit, wanted, &|item| !fits_one(item)),
                || fits_one(wanted),
            )
        })
    }

    fn fits_scalar(&self, value: Term, wanted: Term, strictness: Strictness) -> Truths {
        let circuit = self.circuit;
        Truths::only_if(
            circuit,
            circuit.is(wanted, Sorts::SCALAR),
            || match strictness {
                Strictness::Strict => self.equals(value, wanted),
                Strictness::Lenient => {
                    let yes = self.have_same_text(value, wanted);
                    let is_ambiguous = self.are_spellings_of_one_boolean(value, wanted);
                    Truths {
                        yes,
                        no: circuit.all([!yes, !is_ambiguous]),
                    }
                }
            },
        )
    }

    /// A pattern with literals.
    pub(super) fn is_one_of(&self, value: Term, choices: &Choices) -> Truths {
        let circuit = self.circuit;
        let texts = || {
            choices
                .literals
                .iter()
                .map(|(_, text)| circuit.constant(text.as_str()))
        };
        let by_text = texts().map(|text| self.have_same_text(value, text));
        let by_value = choices
            .literals
            .iter()
            .filter(|(literal, _)| matches!(literal, Value::Number(_)))
            .map(|(number, _)| circuit.equal(value, circuit.constant(number.clone())));
        let yes = circuit.any(by_text.chain(by_value));
        // The constants are made, and charged for, whether or not they are then needed.
        let texts_to_check = texts().filter(|_| choices.has_boolean);
        let is_ambiguous =
            circuit.any(texts_to_check.map(|text| self.are_spellings_of_one_boolean(value, text)));
        Truths::only_if(circuit, circuit.is(value, Sorts::SCALAR), || Truths {
            yes,
            no: circuit.all([!yes, !is_ambiguous]),
        })
    }

    fn have_same_text(&self, a: Term, b: Term) -> Lit {
        let circuit = self.circuit;
        circuit.any([
            circuit.equal(a, b),
            self.is_text_of(a, b),
            self.is_text_of(b, a),
        ])
    }

    /// Whether `text` is a string, and is the text of the boolean or number `scalar`.
    fn is_text_of(&self, text: Term, scalar: Term) -> Lit {
        let circuit = self.circuit;
        if let Some(constant) = circuit.as_constant(text) {
            return match constant.and_then(|constant| scalar_spelt_by(constant.value.as_str()?)) {
                Some(value) => circuit.equal(scalar, circuit.constant(value)),
                None => Lit::FALSE,
            };
        }
        let is_word = |sort: Sort, word: &str| {
            circuit.and(circuit.is(scalar, sort), || {
                circuit.equal(text, circuit.constant(word))
            })
        };
        let of_true = is_word(Sort::True, "true");
        let of_false = is_word(Sort::False, "false");
        let of_number = circuit.and(circuit.is(scalar, Sort::Number), || {
            let (is_numeral, digits) = self.text_of_number(scalar);
            circuit.all([is_numeral, circuit.equal(digits, text)])
        });
        circuit.any([of_true, of_false, of_number])
    }

    /// The text of a number, as a case. Its guard says that the text looks like a number, which is
    /// always true, but which the solver would not know otherwise.
    pub(super) fn text_of_number(&self, number: Term) -> (Lit, Term) {
        let circuit = self.circuit;
        let text = circuit.computed(
            Operation::Total(Function::String),
            &[number],
            Sort::Text.into(),
        );
        let is_numeral = circuit.is_true_of(Function::Matches, &[text, self.prover.number_regex()]);
        (is_numeral, text)
    }

    /// Whether one of two scalars reads `true` or `false`, and the other spells that otherwise.
    fn are_spellings_of_one_boolean(&self, a: Term, b: Term) -> Lit {
        let circuit = self.circuit;
        // A constant goes first, since it rules out most pairs before anything is built for them.
        let [first, second] = if circuit.is_constant(a) {
            [a, b]
        } else {
            [b, a]
        };
        let reads_as_any = |term: Term, words: &[&str]| {
            circuit.any(
                words
                    .iter()
                    .map(|word| self.have_same_text(term, circuit.constant(*word))),
            )
        };
        let pairs: [[&[&str]; 2]; 4] = [
            [&["true"], ambiguous_spellings("true")],
            [ambiguous_spellings("true"), &["true"]],
            [&["false"], ambiguous_spellings("false")],
            [ambiguous_spellings("false"), &["false"]],
        ];
        circuit.any(pairs.into_iter().map(|[first_words, second_words]| {
            circuit.and(reads_as_any(first, first_words), || {
                reads_as_any(second, second_words)
            })
        }))
    }
}
