//! Forward checking: whether a class could have a certain value.
//!
//! The value is tried against the class's own sorts, exclusions and bounds. Then each function that
//! takes the class is run on it, and the result is tried against its own class in the same way.
//! With `size(name) < 3`, the name `"ana"` gives 3, which the class of `size(name)` does not allow.
//!
//! INVARIANT: a "no" is certain, given the chosen values. Whatever cannot be worked out is allowed.

use std::cmp::Ordering;

use super::classes::{Bound, Chosen, Class, ClassId, Classes};
use crate::analysis::logic::apply::{apply_pure, canonical, compare};
use crate::analysis::logic::sort::Sort;
use crate::analysis::logic::term::{Operation, Shape, Term, TermValue, known, value_of};
use crate::model::expr::Function;
use crate::model::value::Value;

/// How many functions of functions of a value are looked at.
const MAX_DEPTH: u8 = 4;
const STEPS_PER_CHECK: usize = 2;

/// Picks which of the operations that take a class directly are run on a value.
pub type UseFilter = fn(&Operation) -> bool;
pub const ALL_USES: UseFilter = |_| true;
pub const NO_USES: UseFilter = |_| false;

impl Classes<'_> {
    /// Whether the class could have this value, as far as constants and `chosen` values tell.
    pub fn allows(
        &self,
        id: ClassId,
        value: &TermValue,
        chosen: &Chosen,
        filter: UseFilter,
    ) -> bool {
        let check = Check {
            classes: self,
            chosen,
            filter,
            depth: MAX_DEPTH,
        };
        check.allows(id, value)
    }

    /// Whether the functions that take the class allow this value. The class's own sorts,
    /// exclusions and bounds are not checked.
    pub fn uses_allow(
        &self,
        id: ClassId,
        value: &TermValue,
        chosen: &Chosen,
        filter: UseFilter,
    ) -> bool {
        let check = Check {
            classes: self,
            chosen,
            filter,
            depth: MAX_DEPTH,
        };
        check.uses_allow(id, value)
    }
}

#[derive(Clone, Copy)]
struct Check<'k> {
    classes: &'k Classes<'k>,
    chosen: &'k Chosen,
    filter: UseFilter,
    /// How many more levels of functions may be run.
    depth: u8,
}

impl Check<'_> {
    fn allows(self, id: ClassId, value: &TermValue) -> bool {
        let class = &self.classes.all[id];
        let value = value_of(value).map(canonical);
        let bounds = class.lower_bounds.len() + class.upper_bounds.len();
        self.classes.circuit.budget.spend(STEPS_PER_CHECK + bounds);
        if !self.fits(class, value.as_ref()) {
            return false;
        }
        match self.depth.checked_sub(1) {
            Some(depth) => Self { depth, ..self }.uses_allow(id, &value.and_then(known)),
            None => true,
        }
    }

    /// Whether a canonical value meets what is said of the class itself.
    fn fits(self, class: &Class, value: Option<&Value>) -> bool {
        if !class.sorts.has(Sort::of(value)) {
            return false;
        }
        if class
            .constant
            .as_ref()
            .is_some_and(|constant| value_of(constant) != value)
        {
            return false;
        }
        let Some(value) = value else {
            return true;
        };
        let respects = |bounds: &[Bound], side: Ordering| {
            bounds.iter().all(|bound| self.lies_on(value, side, *bound))
        };
        !class.excluded.contains(value)
            && respects(&class.lower_bounds, Ordering::Greater)
            && respects(&class.upper_bounds, Ordering::Less)
    }

    /// Whether the value lies on this side of a bound. One that is no constant is passed over.
    fn lies_on(self, value: &Value, side: Ordering, bound: Bound) -> bool {
        let Some(Some(limit)) = &self.classes.all[bound.class].constant else {
            return true;
        };
        match compare(value, &limit.value) {
            Some(Ordering::Equal) => !bound.is_strict,
            ordering => ordering == Some(side),
        }
    }

    fn uses_allow(self, id: ClassId, value: &TermValue) -> bool {
        let further = Self {
            filter: ALL_USES,
            ..self
        };
        for &term in &self.classes.all[id].uses {
            if let Some(result_class) = self.classes.id_of(term)
                && let Some(result) = self.evaluate(term, id, value)
                && !further.allows(result_class, &result)
            {
                return false;
            }
        }
        true
    }

    /// What a computed term gives if the class `id` has `value`. `None` if that cannot be told.
    fn evaluate(self, term: Term, id: ClassId, value: &TermValue) -> Option<TermValue> {
        let classes = self.classes;
        let circuit = classes.circuit;
        let Shape::Computed(operation, args) = circuit.shape(term) else {
            return None;
        };
        if !circuit.budget.try_spend(STEPS_PER_CHECK)
            || !operation.is_pure()
            || !(self.filter)(&operation)
        {
            return None;
        }
        // `double` gives the same for an integer and for the double that equals it.
        let ignores_integers = operation.function() == Some(Function::Double);
        let mut values = Vec::with_capacity(args.len());
        for &arg in args.iter() {
            if classes.id_of(arg) != Some(id) || circuit.is_constant(arg) {
                values.push(classes.argument(arg, self.chosen)?);
            } else if ignores_integers || classes.is_interchangeable(arg) {
                values.push(value.clone());
            } else {
                return None;
            }
        }
        Some(apply_pure(&operation, &values, circuit.budget))
    }
}
