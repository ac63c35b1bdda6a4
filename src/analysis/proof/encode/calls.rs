//! A function of terms. One that has no arm here is an unknown function of its arguments, of which only the types are known.

use super::{Cases, Encoder, Truths};
use crate::analysis::logic::{Lit, Operation, Shape, Sort, Sorts, Term};
use crate::expr::{Signature, Totality, Type};
use crate::model::expr::{Function, Prepared};
use crate::model::value::Value;

/// A function that takes or gives a number never does so with an inexact one.
fn sorts_of(kind: Type) -> Sorts {
    kind.kind().map_or(Sorts::KNOWN, |kind| {
        Sorts::of_kind(kind).without(&[Sort::Inexact])
    })
}

impl Encoder<'_> {
    pub(super) fn list(&self, items: &[Term]) -> Term {
        self.circuit
            .computed(Operation::List, items, Sort::List.into())
    }

    /// Only an argument that may be absent is.
    pub(super) fn call(&self, function: Function, args: &[Term]) -> Cases {
        let circuit = self.circuit;
        if args.iter().all(|arg| circuit.as_constant(*arg).is_some()) {
            let value = circuit.computed(Operation::Call(function), args, Sorts::ANY);
            return vec![(circuit.is(value, Sorts::KNOWN), value)];
        }
        if let Some(truths) = self.test_of(function, args) {
            return self.booleans(truths);
        }
        match (function, args) {
            (Function::AsNumber, &[number]) => {
                circuit.expect(number, Sort::Number);
                vec![(circuit.is(number, Sort::Number), number)]
            }
            (Function::Index | Function::OptionalIndex | Function::ChainedIndex, &[whole, key]) => {
                self.index(function, whole, key)
            }
            (Function::Timestamp | Function::StrictTimestamp, &[time]) => {
                self.time(time, function == Function::StrictTimestamp)
            }
            (Function::Period, &[ends, strictly]) => {
                self.period(ends, circuit.is(strictly, Sort::True) == Lit::TRUE)
            }
            (Function::String, &[value])
                if !circuit.sorts(value).meets(Sorts::KNOWN & !Sorts::JSON) =>
            {
                let [yes, no] = [(Sort::True, "true"), (Sort::False, "false")]
                    .map(|(sort, word)| (circuit.is(value, sort), circuit.constant(word)));
                let number = self.within(circuit.is(value, Sort::Number), vec![self.digits(value)]);
                [(circuit.is(value, Sort::Text), value), yes, no]
                    .into_iter()
                    .chain(number)
                    .collect()
            }
            (Function::Size, &[whole]) => self.each(&self.unknown(function, args), |size| {
                let is_below =
                    |bound: f64| circuit.less(size, circuit.constant(Value::Number(bound)));
                let is_filled = circuit.any([
                    circuit.and(circuit.is(whole, Sort::Text), || {
                        !circuit.equal(whole, circuit.constant(""))
                    }),
                    circuit.any_item(whole, &|_| Lit::TRUE),
                    circuit.and(circuit.is(whole, Sort::Map), || {
                        circuit.any_item(circuit.keys(whole), &|_| Lit::TRUE)
                    }),
                ]);
                vec![(
                    circuit.all([!is_below(0.0), circuit.xor(is_below(1.0), is_filled)]),
                    size,
                )]
            }),
            _ => self.unknown(function, args),
        }
    }

    fn test_of(&self, function: Function, args: &[Term]) -> Option<Truths> {
        let circuit = self.circuit;
        let of_cases = |cases: Cases, [yes, no]: [Sorts; 2]| Truths {
            yes: self.where_is(&cases, yes),
            no: self.where_is(&cases, no),
        };
        let has_key = |whole, key| {
            of_cases(
                self.call(Function::OptionalIndex, &[whole, key]),
                [Sorts::PRESENT, Sort::Absent.into()],
            )
        };
        let prepared = args
            .get(1)
            .and_then(|arg| circuit.as_constant(*arg))
            .flatten();
        Some(match (function, args) {
            (Function::Exists, &[value]) => {
                self.where_known(Lit::TRUE, || circuit.is(value, Sorts::PRESENT))
            }
            (Function::IsMap, &[value]) => self.where_known(
                circuit.is(value, Sorts::from(Sort::Map) | Sort::Absent),
                || Lit::TRUE,
            ),
            (Function::HasKey, &[whole, key]) => has_key(whole, key),
            (Function::Equal, &[a, b]) => self.equals(a, b),
            (Function::NotEqual, &[a, b]) => !self.equals(a, b),
            (Function::Less, &[a, b]) | (Function::Greater, &[b, a]) => self.is_less(a, b),
            (Function::AtLeast, &[a, b]) | (Function::AtMost, &[b, a]) => !self.is_less(a, b),
            (Function::In, &[needle, whole]) => self.either(
                circuit.is(whole, Sort::Map),
                || {
                    self.where_known(circuit.is(needle, Sort::Text), || {
                        circuit.member(circuit.keys(whole), needle)
                    })
                },
                || self.holds(whole, needle),
            ),
            (Function::Listed, &[needle, list]) => self.either(
                circuit.is(needle, Sort::List),
                || self.holds_some(list, needle, true),
                || self.holds(list, needle),
            ),
            (Function::ListContains, &[list, needle]) => self.holds(list, needle),
            (Function::ListOrTextContains, &[whole, needle]) => self.either(
                circuit.is(whole, Sort::Text),
                || {
                    of_cases(
                        self.call(Function::Contains, args),
                        [Sort::True.into(), Sort::False.into()],
                    )
                },
                || self.holds(whole, needle),
            ),
            (Function::SetsIntersects, &[list, needles]) => self.holds_some(list, needles, true),
            (Function::SetsContains, &[list, needles]) => self.holds_some(list, needles, false),
            (Function::Fits | Function::FitsStrictly, &[value, wanted]) => {
                self.fits(value, wanted, function == Function::FitsStrictly)
            }
            (Function::OneOf, &[value, _])
                if let Prepared::Choices(choices) = &prepared.as_ref()?.prepared =>
            {
                self.is_one_of(value, choices)
            }
            (Function::Between, &[time, period]) => {
                let [from, to] = self.pair(period)?;
                self.only_if(circuit.is(time, Sort::Time), || {
                    self.every([!self.is_less(time, from), !self.is_less(to, time)].into_iter())
                })
            }
            _ => return None,
        })
    }

    /// The items of a list that is known to have two.
    fn pair(&self, list: Term) -> Option<[Term; 2]> {
        match self.circuit.shape(list) {
            Shape::Computed(Operation::List, items) => (*items).try_into().ok(),
            Shape::Constant(Some(ref constant)) if let Value::List(items) = &constant.value => {
                <&[Value; 2]>::try_from(&items[..])
                    .ok()
                    .map(|items| items.clone().map(|item| self.circuit.constant(item)))
            }
            _ => None,
        }
    }

    fn time(&self, value: Term, strictly: bool) -> Cases {
        let circuit = self.circuit;
        let is_strict = if strictly {
            self.where_is(
                &self.unknown(Function::StrictTimestamp, &[value]),
                Sort::Time,
            )
        } else {
            Lit::TRUE
        };
        let is_time = circuit.is(value, Sort::Time);
        let read = self.within(
            circuit.all([!is_time, is_strict]),
            self.unknown(Function::Timestamp, &[value]),
        );
        self.merged([(is_time, value)].into_iter().chain(read))
    }

    fn period(&self, list: Term, strictly: bool) -> Cases {
        let circuit = self.circuit;
        let number = |number: f64| circuit.constant(Value::Number(number));
        let [from, to] = match self.pair(list) {
            Some(ends) => ends.map(|end| vec![(Lit::TRUE, end)]),
            None => [0.0, 1.0].map(|place| {
                self.each(&self.call(Function::Size, &[list]), |size| {
                    self.within(
                        circuit.equal(size, number(2.0)),
                        self.call(Function::Index, &[list, number(place)]),
                    )
                })
            }),
        };
        let [from, to] = [from, to].map(|end| self.each(&end, |end| self.time(end, strictly)));
        self.each(&from, |from| {
            self.each(&to, |to| vec![(Lit::TRUE, self.list(&[from, to]))])
        })
    }

    fn index(&self, function: Function, whole: Term, key: Term) -> Cases {
        let circuit = self.circuit;
        let is_chained = function == Function::ChainedIndex;
        let mut cases = vec![(
            circuit.all([is_chained.into(), circuit.is(whole, Sort::Absent)]),
            circuit.constant(Value::Null),
        )];
        let in_map = match circuit
            .as_constant(whole)
            .flatten()
            .as_deref()
            .map(|constant| &constant.value)
        {
            Some(Value::Map(map)) => {
                let entry = |(name, value): (&crate::model::text::Text, &Value)| {
                    (
                        circuit.equal(key, circuit.constant(name.as_str())),
                        circuit.constant(value.clone()),
                    )
                };
                let mut found: Cases = map
                    .iter()
                    .take_while(|_| !circuit.budget.is_spent())
                    .map(entry)
                    .collect();
                found.push((
                    !circuit.any(found.iter().map(|(guard, _)| *guard)),
                    circuit.constant(Value::Null),
                ));
                found
            }
            _ => vec![(Lit::TRUE, circuit.child(whole, key))],
        };
        let is_numbered =
            circuit.sorts(key).has(Sort::Number) && !circuit.sorts(key).has(Sort::Text);
        circuit.expect(whole, if is_numbered { Sort::List } else { Sort::Map });
        cases.extend(self.within(
            circuit.all([circuit.is(whole, Sort::Map), circuit.is(key, Sort::Text)]),
            in_map,
        ));
        let is_in_list =
            circuit.all([circuit.is(whole, Sort::List), circuit.is(key, Sort::Number)]);
        if is_in_list != Lit::FALSE {
            let item = circuit.computed(Operation::Call(function), &[whole, key], Sorts::ANY);
            let is_item =
                circuit.any([circuit.is(item, Sort::Absent), circuit.member(whole, item)]);
            cases.push((
                circuit.all([is_in_list, circuit.is(item, Sorts::KNOWN), is_item]),
                item,
            ));
        }
        self.merged(cases.into_iter())
    }

    fn unknown(&self, function: Function, args: &[Term]) -> Cases {
        let circuit = self.circuit;
        let signatures = || {
            function
                .definition()
                .signatures
                .iter()
                .filter(|signature| signature.takes.len() == args.len())
        };
        let can_take = |takes: &[Type]| {
            takes
                .iter()
                .zip(args)
                .all(|(kind, arg)| circuit.sorts(*arg).meets(sorts_of(*kind)))
        };
        if let Some(Signature { takes, .. }) =
            signatures().find(|signature| can_take(signature.takes))
        {
            takes
                .iter()
                .zip(args)
                .filter(|(kind, _)| **kind != Type::Any)
                .for_each(|(kind, arg)| circuit.expect(*arg, sorts_of(*kind)));
        }
        let is_prepared = |arg: &Term| {
            circuit
                .as_constant(*arg)
                .flatten()
                .is_some_and(|it| matches!(it.prepared, Prepared::Regex(_) | Prepared::Zone(_)))
        };
        let is_total = match function.definition().totality {
            Totality::Total => true,
            Totality::TotalOncePrepared => args.get(1).is_none_or(is_prepared),
            Totality::Partial => false,
        };
        let gives = signatures().fold(Sorts::default(), |sorts, signature| {
            sorts | sorts_of(signature.gives)
        });
        let result = match is_total {
            true => circuit.computed(Operation::Total(function), args, gives),
            false => circuit.computed(Operation::Call(function), args, gives | Sort::Unknown),
        };
        let fits = |Signature { takes, gives }: &Signature| {
            let kinds = takes.iter().zip(args).chain([(gives, &result)]);
            circuit.and(can_take(takes).into(), || {
                circuit.all(kinds.map(|(kind, term)| circuit.is(*term, sorts_of(*kind))))
            })
        };
        vec![(circuit.any(signatures().map(fits)), result)]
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
        let json = r#"[true, 0, 2, 1.5, -1, 1e300, "", "2", "a", "UTC", "1h", "10.0.0.1", "2030-01-01T00:00:00Z", [], ["a"], [1e300], {}, {"a": 1}]"#;
        let (span, network) = (
            jiff::SignedDuration::from_secs(5),
            Value::Network("10.0.0.0/8".parse().unwrap()),
        );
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
        // `Encoder::call` has an arm of its own for each of these, and does not read their entries.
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
