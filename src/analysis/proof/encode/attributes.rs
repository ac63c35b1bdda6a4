//! What a path reads: the request, with stored data and the clock beneath it.

use super::{Cases, Encoder};
use crate::analysis::logic::{Input, Lit, Operation, Sort, Sorts, Term};
use crate::model::expr::{Function, Path, Root};
use crate::model::text::Text;
use crate::model::value::{Kind, Value};

impl Encoder<'_> {
    pub(super) fn attribute(&self, path: &Path, is_checked: bool) -> Cases {
        let circuit = self.circuit;
        let [key, inner @ ..] = &path.keys[..] else {
            return self.whole(path.root, is_checked);
        };
        self.each(&self.top(path.root, key), |mut term| {
            let mut guards = vec![if is_checked {
                self.is_as_declared(path.root, key, term)
            } else {
                Lit::TRUE
            }];
            for key in inner {
                guards.extend(
                    is_checked.then(|| circuit.is(term, Sorts::from(Sort::Map) | Sort::Absent)),
                );
                term = circuit.child(term, circuit.constant(key.as_str()));
            }
            vec![(circuit.all(guards), term)]
        })
    }

    pub(super) fn now(&self) -> Cases {
        self.call(Function::Timestamp, &[self.circuit.input(Input::Now)])
    }

    fn top(&self, root: Root, key: &Text) -> Cases {
        let circuit = self.circuit;
        let own = circuit.child(circuit.part(root), circuit.constant(key.as_str()));
        let beneath = match (root, key.as_str()) {
            (Root::Context, "now") => return vec![(Lit::TRUE, circuit.input(Input::Now))],
            (Root::Context, "hour") => self.of_now(Function::Hours),
            (Root::Context, "dayOfWeek") => self.of_now(Function::DayOfWeek),
            _ => self.stored.beneath(root, Some(key)).to_vec(),
        };
        if let [(Lit::TRUE, nothing)] = beneath[..]
            && circuit.is(nothing, Sort::Absent) == Lit::TRUE
        {
            return vec![(Lit::TRUE, own)];
        }
        let is_absent = circuit.is(own, Sort::Absent);
        self.merged(
            [(!is_absent, own)]
                .into_iter()
                .chain(self.within(is_absent, beneath)),
        )
    }

    /// A part of the time in UTC, as a double. It is NaN if there is no time.
    fn of_now(&self, part: Function) -> Cases {
        let circuit = self.circuit;
        let as_double = |part| {
            vec![(
                Lit::TRUE,
                circuit.computed(
                    Operation::Total(Function::Double),
                    &[part],
                    Sort::Number.into(),
                ),
            )]
        };
        let mut cases = self.each(
            &self.each(&self.now(), |now| self.call(part, &[now])),
            as_double,
        );
        cases.push((
            !self.where_is(&cases, Sorts::ANY),
            circuit.constant(Value::Number(f64::NAN)),
        ));
        cases
    }

    fn whole(&self, root: Root, is_checked: bool) -> Cases {
        let (circuit, own) = (self.circuit, self.circuit.part(root));
        let term = match root {
            Root::SubjectRoles | Root::SubjectGroups => self.stored.names(root),
            _ if !root.takes_keys() => own,
            _ => match circuit.cases(self.stored.beneath(root, None).iter().copied()) {
                nothing if circuit.is(nothing, Sort::Absent) == Lit::TRUE => own,
                beneath => circuit.computed(Operation::Overlay, &[own, beneath], Sort::Map.into()),
            },
        };
        let mut keys: Vec<&Text> = self
            .declarations()
            .filter(|_| is_checked)
            .map(|(_, key, _)| key)
            .collect();
        keys.sort_unstable();
        keys.dedup();
        let is_as_declared = |key: &Text| {
            let cases = self.each(&self.top(root, key), |term| {
                vec![(self.is_as_declared(root, key, term), term)]
            });
            self.where_is(&cases, Sorts::ANY)
        };
        vec![(
            circuit.all(
                keys.into_iter()
                    .filter(|_| root == Root::ResourceAttrs)
                    .map(is_as_declared),
            ),
            term,
        )]
    }

    /// Each type, attribute and kind of the catalogue.
    fn declarations(&self) -> impl Iterator<Item = (&Text, &Text, Kind)> {
        self.snapshot
            .files
            .iter()
            .flat_map(|file| &file.data.types)
            .flat_map(|(name, kind)| {
                kind.attrs
                    .iter()
                    .flatten()
                    .filter_map(move |(key, kind)| Some((&name.item, &key.item, (*kind)?)))
            })
    }

    /// Whether an attribute is absent or of the kind that the catalogue declares for the request's type.
    fn is_as_declared(&self, root: Root, key: &Text, term: Term) -> Lit {
        let circuit = self.circuit;
        if root != Root::ResourceAttrs {
            return Lit::TRUE;
        }
        let declared = self
            .declarations()
            .filter(|(_, own, _)| circuit.budget.try_spend(1) && *own == key);
        !circuit.any(declared.map(|(name, _, kind)| {
            let is_wrong = !circuit.is(term, Sorts::of_kind(kind) | Sort::Absent);
            circuit.and(is_wrong, || {
                circuit.equal(
                    circuit.part(Root::ResourceType),
                    circuit.constant(name.as_str()),
                )
            })
        }))
    }
}
