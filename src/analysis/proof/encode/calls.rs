//! Calls of functions on terms.
//!
//! A function that has no arm here is uninterpreted. The solver knows only the signatures in its
//! entry, and that equal arguments give equal results. So a new function needs no code here.

use super::cases::{Cases, always, flat_map, merge, where_covered, where_is, within};
use super::encoder::Encoder;
use super::patterns::Strictness;
use super::truths::Truths;
use crate::analysis::logic::{Lit, Operation, Shape, Sort, Sorts, Term};
use crate::expr::{Signature, Totality, Type};
use crate::model::expr::{Function, Prepared};
use crate::model::value::{Map, Value};

/// The sorts of a type in a signature. A function that takes or gives a number never does so with
/// an inexact one.
fn sorts_of(declared: Type) -> Sorts {
    match declared.kind() {
        Some(kind) => Sorts::of_kind(kind).without(&[Sort::Inexact]),
        None => Sorts::KNOWN,
    }
}

impl Encoder<'_> {
    pub(super) fn list(&self, items: &[Term]) -> Term {
        self.circuit
            .computed(Operation::List, items, Sort::List.into())
    }

    /// The result of a call. The caller has ruled out absent arguments, but for one that the
    /// function takes.
    pub(super) fn call(&self, function: Function, args: &[Term]) -> Cases {
        let circuit = self.circuit;
        if args.iter().all(|arg| circuit.is_constant(*arg)) {
            let value = circuit.computed(Operation::Call(function), args, Sorts::ANY);
            return vec![(circuit.is(value, Sorts::KNOWN), value)];
        }
        if let Some(truths) = self.predicate(function, args) {
            return truths.into_cases(circuit);
        }
        match (function, args) {
            (Function::AsNumber, &[number]) => {
                circuit.expect(number, Sort::Number);
                vec![(circuit.is(number, Sort::Number), number)]
            }
            (
                Function::Index | Function::OptionalIndex | Function::ChainedIndex,
                &[container, key],
            ) => self.index(function, container, key),
            (Function::Timestamp, &[time]) => self.timestamp(time, Strictness::Lenient),
            (Function::StrictTimestamp, &[time]) => self.timestamp(time, Strictness::Strict),
            (Function::Period, &[ends, is_strict]) => {
                if circuit.is(is_strict, Sort::True) == Lit::TRUE {
                    self.period(ends, Strictness::Strict)
                } else {
                    self.period(ends, Strictness::Lenient)
                }
            }
            (Function::String, &[value])
                if !circuit.sorts(value).meets(Sorts::KNOWN & !Sorts::JSON) =>
            {
                self.text_of_json(value)
            }
            (Function::Size, &[value]) => self.size(value),
            _ => self.uninterpreted(function, args),
        }
    }

    /// The result of a function that gives a boolean, if it has an encoding of its own.
    fn predicate(&self, function: Function, args: &[Term]) -> Option<Truths> {
        let circuit = self.circuit;
        let truths = match (function, args) {
            (Function::Exists, &[value]) => {
                Truths::where_known(circuit, Lit::TRUE, || circuit.is(value, Sorts::PRESENT))
            }
            (Function::IsMap, &[value]) => {
                let is_map_or_absent = circuit.is(value, Sorts::from(Sort::Map) | Sort::Absent);
                Truths::where_known(circuit, is_map_or_absent, || Lit::TRUE)
            }
            (Function::HasKey, &[container, key]) => {
                let entry = self.call(Function::OptionalIndex, &[container, key]);
                Truths {
                    yes: where_is(circuit, &entry, Sorts::PRESENT),
                    no: where_is(circuit, &entry, Sort::Absent),
                }
            }
            (Function::Equal, &[a, b]) => self.equals(a, b),
            (Function::NotEqual, &[a, b]) => !self.equals(a, b),
            (Function::Less, &[a, b]) | (Function::Greater, &[b, a]) => self.is_less(a, b),
            (Function::AtLeast, &[a, b]) | (Function::AtMost, &[b, a]) => !self.is_less(a, b),
            (Function::In, &[needle, container]) => Truths::if_else(
                circuit,
                circuit.is(container, Sort::Map),
                || self.is_key_of(container, needle),
                || self.list_contains(container, needle),
            ),
            (Function::Listed, &[needle, list]) => Truths::if_else(
                circuit,
                circuit.is(needle, Sort::List),
                || self.list_contains_any(list, needle),
                || self.list_contains(list, needle),
            ),
            (Function::ListContains, &[list, needle]) => self.list_contains(list, needle),
            (Function::ListOrTextContains, &[whole, needle]) => Truths::if_else(
                circuit,
                circuit.is(whole, Sort::Text),
                || self.text_contains(whole, needle),
                || self.list_contains(whole, needle),
            ),
            (Function::SetsIntersects, &[list, needles]) => self.list_contains_any(list, needles),
            (Function::SetsContains, &[list, needles]) => self.list_contains_all(list, needles),
            (Function::Fits, &[value, wanted]) => self.fits(value, wanted, Strictness::Lenient),
            (Function::FitsStrictly, &[value, wanted]) => {
                self.fits(value, wanted, Strictness::Strict)
            }
            (Function::OneOf, &[value, literals]) => {
                let literals = circuit.as_constant(literals).flatten()?;
                let Prepared::Choices(choices) = &literals.prepared else {
                    return None;
                };
                self.is_one_of(value, choices)
            }
            (Function::Between, &[time, period]) => {
                let [from, to] = self.as_pair(period)?;
                Truths::only_if(circuit, circuit.is(time, Sort::Time), || {
                    Truths::all(
                        circuit,
                        [!self.is_less(time, from), !self.is_less(to, time)],
                    )
                })
            }
            _ => return None,
        };
        Some(truths)
    }

    fn text_contains(&self, whole: Term, part: Term) -> Truths {
        let result = self.call(Function::Contains, &[whole, part]);
        Truths {
            yes: where_is(self.circuit, &result, Sort::True),
            no: where_is(self.circuit, &result, Sort::False),
        }
    }

    /// `string(value)`, for a value that is no time, duration or network.
    fn text_of_json(&self, value: Term) -> Cases {
        let circuit = self.circuit;
        let if_true = (circuit.is(value, Sort::True), circuit.constant("true"));
        let if_false = (circuit.is(value, Sort::False), circuit.constant("false"));
        let is_number = circuit.is(value, Sort::Number);
        let if_number = within(circuit, is_number, vec![self.text_of_number(value)]);
        let mut cases = vec![(circuit.is(value, Sort::Text), value), if_true, if_false];
        cases.extend(if_number);
        cases
    }

    /// `size` is uninterpreted, but for two laws: it is not negative, and it is zero exactly for
    /// what is empty.
    fn size(&self, value: Term) -> Cases {
        let circuit = self.circuit;
        flat_map(
            circuit,
            &self.uninterpreted(Function::Size, &[value]),
            |size| {
                let is_below =
                    |bound: f64| circuit.less(size, circuit.constant(Value::Number(bound)));
                let is_not_empty = circuit.any([
                    circuit.and(circuit.is(value, Sort::Text), || {
                        !circuit.equal(value, circuit.constant(""))
                    }),
                    circuit.has_items(value),
                    circuit.and(circuit.is(value, Sort::Map), || {
                        circuit.has_items(circuit.keys(value))
                    }),
                ]);
                let obeys_laws =
                    circuit.all([!is_below(0.0), circuit.xor(is_below(1.0), is_not_empty)]);
                vec![(obeys_laws, size)]
            },
        )
    }

    /// The items of a list that is known to have two.
    fn as_pair(&self, list: Term) -> Option<[Term; 2]> {
        let circuit = self.circuit;
        match circuit.shape(list) {
            Shape::Computed(Operation::List, items) => (*items).try_into().ok(),
            Shape::Constant(Some(ref constant))
                if let Value::List(items) = &constant.value
                    && let [first, second] = &items[..] =>
            {
                Some([
                    circuit.constant(first.clone()),
                    circuit.constant(second.clone()),
                ])
            }
            _ => None,
        }
    }

    /// Reads a value as a time. A strict reading only narrows where that succeeds, so that both
    /// readings of one string are the same term.
    fn timestamp(&self, value: Term, strictness: Strictness) -> Cases {
        let circuit = self.circuit;
        let is_accepted = match strictness {
            Strictness::Strict => {
                let strict = self.uninterpreted(Function::StrictTimestamp, &[value]);
                where_is(circuit, &strict, Sort::Time)
            }
            Strictness::Lenient => Lit::TRUE,
        };
        let is_time = circuit.is(value, Sort::Time);
        let is_parsed = circuit.all([!is_time, is_accepted]);
        let mut cases = vec![(is_time, value)];
        cases.extend(within(
            circuit,
            is_parsed,
            self.uninterpreted(Function::Timestamp, &[value]),
        ));
        merge(circuit, cases)
    }

    /// The two ends of a `between`, as a list of two times.
    fn period(&self, list: Term, strictness: Strictness) -> Cases {
        let circuit = self.circuit;
        let ends = match self.as_pair(list) {
            Some(ends) => ends.map(always),
            None => [0.0, 1.0].map(|index| self.item_of_pair(list, index)),
        };
        let [from, to] =
            ends.map(|end| flat_map(circuit, &end, |end| self.timestamp(end, strictness)));
        flat_map(circuit, &from, |from| {
            flat_map(circuit, &to, |to| always(self.list(&[from, to])))
        })
    }

    /// `list[index]`, where the list has exactly two items.
    fn item_of_pair(&self, list: Term, index: f64) -> Cases {
        let circuit = self.circuit;
        let number = |number: f64| circuit.constant(Value::Number(number));
        flat_map(circuit, &self.call(Function::Size, &[list]), |size| {
            let is_pair = circuit.equal(size, number(2.0));
            within(
                circuit,
                is_pair,
                self.call(Function::Index, &[list, number(index)]),
            )
        })
    }

    /// `container[key]`, in any of its three forms.
    fn index(&self, function: Function, container: Term, key: Term) -> Cases {
        let circuit = self.circuit;
        let is_chained = function == Function::ChainedIndex;
        let passes_absence_on =
            circuit.all([is_chained.into(), circuit.is(container, Sort::Absent)]);
        let mut cases = vec![(passes_absence_on, circuit.constant(Value::Null))];

        let constant = circuit.as_constant(container).flatten();
        let entry = match constant.as_ref().map(|constant| &constant.value) {
            Some(Value::Map(map)) => self.entry_of_constant(map, key),
            _ => always(circuit.child(container, key)),
        };
        let key_sorts = circuit.sorts(key);
        let is_numbered = key_sorts.has(Sort::Number) && !key_sorts.has(Sort::Text);
        circuit.expect(container, if is_numbered { Sort::List } else { Sort::Map });
        let reads_map = circuit.all([
            circuit.is(container, Sort::Map),
            circuit.is(key, Sort::Text),
        ]);
        cases.extend(within(circuit, reads_map, entry));

        // The solver knows no positions in lists, but only that what it finds there is a member.
        let reads_list = circuit.all([
            circuit.is(container, Sort::List),
            circuit.is(key, Sort::Number),
        ]);
        if reads_list != Lit::FALSE {
            let item = circuit.computed(Operation::Call(function), &[container, key], Sorts::ANY);
            let is_absent_or_member = circuit.any([
                circuit.is(item, Sort::Absent),
                circuit.member(container, item),
            ]);
            let guard = circuit.all([
                reads_list,
                circuit.is(item, Sorts::KNOWN),
                is_absent_or_member,
            ]);
            cases.push((guard, item));
        }
        merge(circuit, cases)
    }

    /// One case for each entry of a constant map, and an absent one for any other key.
    fn entry_of_constant(&self, map: &Map, key: Term) -> Cases {
        let circuit = self.circuit;
        let mut cases = Cases::new();
        for (name, value) in map.iter() {
            if circuit.budget.is_spent() {
                break;
            }
            let is_this_key = circuit.equal(key, circuit.constant(name.as_str()));
            cases.push((is_this_key, circuit.constant(value.clone())));
        }
        cases.push((
            !where_covered(circuit, &cases),
            circuit.constant(Value::Null),
        ));
        cases
    }

    /// A term for the result, which is known only where it and the arguments fit a signature.
    fn uninterpreted(&self, function: Function, args: &[Term]) -> Cases {
        let circuit = self.circuit;
        let signatures = function.definition().signatures.iter();
        let signatures = signatures.filter(|signature| signature.takes.len() == args.len());
        let likeliest = signatures
            .clone()
            .find(|signature| self.could_fit(signature, args));
        if let Some(signature) = likeliest {
            for (declared, arg) in signature.takes.iter().zip(args) {
                if *declared != Type::Any {
                    circuit.expect(*arg, sorts_of(*declared));
                }
            }
        }

        let mut sorts = Sorts::default();
        for signature in signatures.clone() {
            sorts = sorts | sorts_of(signature.gives);
        }
        let result = if self.is_total(function, args) {
            circuit.computed(Operation::Total(function), args, sorts)
        } else {
            circuit.computed(Operation::Call(function), args, sorts | Sort::Unknown)
        };
        let fits_any =
            circuit.any(signatures.map(|signature| self.fits_signature(signature, args, result)));
        vec![(fits_any, result)]
    }

    /// Whether the call gives a value whenever its arguments fit a signature.
    fn is_total(&self, function: Function, args: &[Term]) -> bool {
        let is_prepared = |arg: &Term| match self.circuit.as_constant(*arg) {
            Some(Some(constant)) => {
                matches!(constant.prepared, Prepared::Regex(_) | Prepared::Zone(_))
            }
            _ => false,
        };
        match function.definition().totality {
            Totality::Total => true,
            Totality::TotalOncePrepared => args.get(1).is_none_or(is_prepared),
            Totality::Partial => false,
        }
    }

    fn could_fit(&self, signature: &Signature, args: &[Term]) -> bool {
        let mut pairs = signature.takes.iter().zip(args);
        pairs.all(|(declared, arg)| self.circuit.sorts(*arg).meets(sorts_of(*declared)))
    }

    /// Where the arguments and the result are of the signature's types.
    fn fits_signature(&self, signature: &Signature, args: &[Term], result: Term) -> Lit {
        let circuit = self.circuit;
        circuit.and(self.could_fit(signature, args).into(), || {
            let pairs = signature
                .takes
                .iter()
                .zip(args)
                .chain([(&signature.gives, &result)]);
            circuit.all(pairs.map(|(declared, term)| circuit.is(*term, sorts_of(*declared))))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::logic::{Circuit, StepBudget};
    use crate::expr::Origin;
    use crate::model::value::Time;

    /// A proof that leans on a wrong signature would be wrong.
    #[test]
    fn a_function_gives_a_value_only_as_its_signatures_say_and_a_total_one_always() {
        let json = r#"[
            true, 0, 2, 1.5, -1, 1e300, "", "2", "a", "UTC", "1h", "10.0.0.1",
            "2030-01-01T00:00:00Z", [], ["a"], [1e300], {}, {"a": 1}
        ]"#;
        let span = jiff::SignedDuration::from_secs(5);
        let network = Value::Network("10.0.0.0/8".parse().unwrap());
        let mut samples: Vec<Value> = serde_json::from_str(json).unwrap();
        samples.extend([
            Value::Int(1),
            Value::Time(Time(span)),
            Value::Duration(span),
            network,
        ]);
        let budget = StepBudget::endless();
        let circuit = Circuit::new(&budget);
        let samples: Vec<Term> = samples
            .into_iter()
            .map(|value| circuit.constant(value))
            .collect();
        // `Encoder::call` has an arm for each of these, and does not read their entries.
        let has_an_arm = |function: Function| {
            function.is_comparison()
                || function.definition().origin != Origin::Cel && function != Function::InNetworks
                || matches!(
                    function,
                    Function::In
                        | Function::Exists
                        | Function::HasKey
                        | Function::Index
                        | Function::OptionalIndex
                        | Function::ChainedIndex
                        | Function::Entries
                )
        };
        for function in Function::all().filter(|function| !has_an_arm(*function)) {
            let definition = function.definition();
            let mut counts: Vec<usize> = definition
                .signatures
                .iter()
                .map(|signature| signature.takes.len().min(3))
                .collect();
            counts.dedup();
            for args in counts.into_iter().flat_map(|count| tuples(&samples, count)) {
                let result = circuit.computed(Operation::Call(function), &args, Sorts::ANY);
                let is_of = |kind: &Type, term: &Term| circuit.sorts(*term).meets(sorts_of(*kind));
                let mut fitting =
                    definition
                        .signatures
                        .iter()
                        .filter(|Signature { takes, .. }| {
                            takes.len() == args.len()
                                && takes.iter().zip(&args).all(|(kind, arg)| is_of(kind, arg))
                        });
                let value_of = |term: &Term| Some(circuit.as_constant(*term)??.value.clone());
                let call = || {
                    format!(
                        "{function:?} of {:?}",
                        args.iter().map(value_of).collect::<Vec<_>>()
                    )
                };
                if circuit.sorts(result).has(Sort::Unknown) {
                    let claims_a_value = match definition.totality {
                        Totality::Total => true,
                        Totality::TotalOncePrepared => args.len() == 1,
                        Totality::Partial => false,
                    };
                    assert!(!claims_a_value || fitting.next().is_none(), "{}", call());
                } else {
                    assert!(
                        fitting.any(|signature| is_of(&signature.gives, &result)),
                        "{}",
                        call()
                    );
                    let is_integer = matches!(value_of(&result), Some(Value::Int(_)));
                    assert!(is_integer || !definition.gives_integer, "{}", call());
                }
            }
        }
    }

    /// Every list of `count` samples.
    fn tuples(samples: &[Term], count: usize) -> Vec<Vec<Term>> {
        if count == 0 {
            return vec![Vec::new()];
        }
        let mut all = Vec::new();
        for start in tuples(samples, count - 1) {
            for last in samples {
                all.push([&start[..], &[*last]].concat());
            }
        }
        all
    }
}
