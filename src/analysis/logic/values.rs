//! Building terms: inputs, constants, and operations on other terms.
//!
//! A pure operation on constants is folded into a constant at once.

use super::apply::{apply_pure, canonical, has_integers};
use super::circuit::Circuit;
use super::sort::{Sort, Sorts};
use super::term::{Input, Lit, Operation, Shape, Term, TermValue, known, value_of};
use crate::model::expr::{Prepared, Root};
use crate::model::value::{Value, ValueRef};

const STEPS_PER_CONSTANT: usize = 2;
/// A constant is hashed each time it is asked for, which costs a step for each so many bytes.
const BYTES_PER_STEP: usize = 64;

impl Circuit<'_> {
    pub fn input(&self, input: Input) -> Term {
        let sorts = input.sorts();
        let is_integer_free = !matches!(input, Input::Extra(_));
        self.intern_term(Shape::Input(input), sorts, is_integer_free)
    }

    /// A part of the request, as the caller sends it.
    pub fn part(&self, root: Root) -> Term {
        self.input(Input::Part(root))
    }

    pub fn constant(&self, value: impl Into<Value>) -> Term {
        self.prepared(known(value.into()))
    }

    /// A constant that keeps what the linker has prepared for it, such as a compiled regex.
    /// `None` gives the unknown value.
    pub fn prepared(&self, constant: TermValue) -> Term {
        let value = value_of(&constant);
        let bytes = value.map_or(0, |value| ValueRef::of(value).footprint());
        self.budget
            .spend(STEPS_PER_CONSTANT + bytes / BYTES_PER_STEP);
        let sort = Sort::of(value);
        let is_integer_free = !value.is_some_and(has_integers);
        self.intern_term(Shape::Constant(constant), sort.into(), is_integer_free)
    }

    /// One representative for all constants that are equal, such as `1` and `1.0`. Any other term
    /// is its own.
    pub(super) fn canonical(&self, term: Term) -> Term {
        let Some(Some(constant)) = self.as_constant(term) else {
            return term;
        };
        if self.is_integer_free(term) && matches!(constant.prepared, Prepared::Nothing) {
            return term;
        }
        self.constant(canonical(&constant.value))
    }

    /// The result of an operation.
    ///
    /// INVARIANT: `sorts` includes every sort that the operation can give on these arguments.
    /// Otherwise the search could call something impossible that is not.
    pub fn computed(&self, operation: Operation, args: &[Term], sorts: Sorts) -> Term {
        if operation.is_pure()
            && let Some(constants) = self.as_constants(args)
        {
            return self.prepared(apply_pure(&operation, &constants, self.budget));
        }
        let is_integer_free = match operation {
            Operation::Child => self.is_integer_free(args[0]),
            Operation::List | Operation::Cases(_) | Operation::Overlay => {
                args.iter().all(|arg| self.is_integer_free(*arg))
            }
            Operation::Keys | Operation::Union(_) => true,
            Operation::Call(_)
            | Operation::Total(_)
            | Operation::Template(_)
            | Operation::Foreign(_) => false,
        };
        self.intern_term(
            Shape::Computed(operation, args.into()),
            sorts,
            is_integer_free,
        )
    }

    fn as_constants(&self, terms: &[Term]) -> Option<Vec<TermValue>> {
        terms.iter().map(|term| self.as_constant(*term)).collect()
    }

    /// One term for several whose guards exclude each other. It is unknown if no guard is true.
    pub fn cases(&self, cases: impl Iterator<Item = (Lit, Term)>) -> Term {
        let (guards, terms): (Vec<Lit>, Vec<Term>) =
            cases.filter(|(guard, _)| *guard != Lit::FALSE).unzip();
        match (&guards[..], &terms[..]) {
            ([], _) => self.prepared(None),
            ([Lit::TRUE], [only]) => *only,
            _ => {
                let mut sorts = Sorts::from(Sort::Unknown);
                for term in &terms {
                    sorts = sorts | self.sorts(*term);
                }
                self.computed(Operation::Cases(guards.into()), &terms, sorts)
            }
        }
    }

    /// What `map` has under `key`. It is absent if `map` is no map.
    pub fn child(&self, map: Term, key: Term) -> Term {
        if !self.sorts(map).has(Sort::Map) || !self.sorts(key).has(Sort::Text) {
            return self.constant(Value::Null);
        }
        if self.is_constant(key) {
            self.expect(map, Sort::Map);
        }
        let sorts = self.inner_sorts(map) | Sort::Absent;
        self.computed(Operation::Child, &[map, key], sorts)
    }

    /// The list of a map's keys.
    pub fn keys(&self, map: Term) -> Term {
        self.computed(Operation::Keys, &[map], Sort::List.into())
    }

    /// The sorts that the items of a list, or the values of a map, could be of.
    pub(super) fn inner_sorts(&self, container: Term) -> Sorts {
        match self.shape(container) {
            Shape::Input(Input::Part(Root::SubjectRoles | Root::SubjectGroups | Root::Tags))
            | Shape::Computed(Operation::Keys | Operation::Union(_), _) => Sort::Text.into(),
            Shape::Input(Input::Part(_) | Input::Now) => Sorts::JSON,
            // Whatever lies inside JSON is JSON too.
            Shape::Computed(Operation::Child, args)
                if !self.inner_sorts(args[0]).has(Sort::Time) =>
            {
                Sorts::JSON
            }
            Shape::Constant(Some(constant))
                if ValueRef::of(&constant.value).to_plain() == constant.value =>
            {
                Sorts::JSON
            }
            _ => Sorts::KNOWN,
        }
    }
}
