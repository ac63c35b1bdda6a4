//! Evaluating a pattern.

use std::borrow::Cow;

use super::fault::Fault;
use super::operators::equal;
use super::{Evaluator, Tracer};
use crate::engine::test::{Choices, Selection, Shape, Term};
use crate::model::{
    EvalMode, Kind, Observation, StepKind, Truth, Value, ValueRef, doubtful_spellings, is_exact, settle,
};

/// The text by which a scalar matches.
pub fn scalar_text(seen: ValueRef<'_>, side: u8) -> Result<Cow<'_, str>, Fault> {
    match seen {
        ValueRef::Text(text) => Ok(text.into()),
        ValueRef::Bool(flag) => Ok(if flag { "true" } else { "false" }.into()),
        ValueRef::Number(number) if is_exact(number) => Ok((number + 0.0).to_string().into()),
        ValueRef::Number(_) => Err(Fault::Inexact(side)),
        _ => Err(Fault::Mistyped(side, Kind::Text)),
    }
}

impl Choices {
    /// Whether a value that is present is one of the literals.
    pub fn fits_literal(&self, seen: ValueRef<'_>) -> Result<bool, Fault> {
        if !self.by_text {
            let compare = |value| equal(ValueRef::of(value), seen).map_err(Fault::swapped);
            return settle(self.literals.iter().map(|(value, _)| compare(value)), true);
        }
        let text = scalar_text(seen, 0)?;
        let same_number = |(value, _): &(Value, _)| ValueRef::of(value) == seen;
        let same_text = self.has_text(&text);
        if same_text || matches!(seen, ValueRef::Number(_)) && self.literals.iter().any(same_number) {
            return Ok(true);
        }
        let is_respelt = self.has_boolean && doubtful_spellings(&text).iter().any(|other| self.has_text(other));
        if is_respelt { Err(Fault::Respelt) } else { Ok(false) }
    }

    fn has_text(&self, text: &str) -> bool {
        match &self.texts {
            Some(texts) => texts.contains(text),
            None => self.literals.iter().any(|(_, literal)| *literal == text),
        }
    }

    /// Whether a value that is present is `wanted`, or in it if that is a list.
    pub fn fits_reference(&self, seen: ValueRef<'_>, wanted: ValueRef<'_>, mode: EvalMode) -> Result<bool, Fault> {
        let text = scalar_text(seen, 0)?;
        let fits = |wanted| match scalar_text(wanted, 1)? {
            wanted if self.by_text && doubtful_spellings(&wanted).contains(&&*text) => Err(Fault::Respelt),
            wanted if self.by_text => Ok(wanted == text),
            _ => equal(wanted, seen).map_err(Fault::swapped),
        };
        match wanted {
            ValueRef::Absent if mode.lenient => Ok(false),
            ValueRef::Absent => Err(Fault::Absent(1)),
            ValueRef::List(items) => settle(items.iter().map(|item| fits(ValueRef::of(item))), true),
            scalar => fits(scalar),
        }
    }
}

impl Fault {
    fn swapped(self) -> Self {
        match self {
            Self::Mistyped(side, kind) => Self::Mistyped(1 - side, kind),
            Self::Inexact(side) => Self::Inexact(1 - side),
            other => other,
        }
    }
}

impl<'a, T: Tracer> Evaluator<'a, T> {
    pub fn selection(&mut self, selection: &'a Selection, mode: EvalMode) -> Truth {
        self.step(
            StepKind::Test,
            || selection.to_string(),
            |evaluator| {
                let seen = evaluator.facts.get(&selection.path);
                evaluator.tracer.saw(|| Observation { path: selection.path.to_string(), value: seen.brief() });
                match (&selection.shape, seen) {
                    (_, ValueRef::Absent) => Truth::False,
                    (Shape::Keys(inner), ValueRef::Map(_)) => {
                        evaluator.all(inner, |evaluator, inner| evaluator.selection(inner, mode))
                    }
                    (Shape::Keys(_), _) => evaluator.blamed(Err(Fault::Mistyped(0, Kind::Map)), selection, seen, None),
                    (Shape::OneOf(choices), _) => {
                        let literal = evaluator.blamed(choices.fits_literal(seen), selection, seen, None);
                        let none_fits = evaluator.all(&choices.references, |evaluator, term| {
                            evaluator.observe(term);
                            let mut items = Vec::new();
                            let wanted = evaluator.resolve(term, &mut items);
                            !evaluator.blamed(
                                choices.fits_reference(seen, wanted, mode),
                                selection,
                                seen,
                                Some((term, wanted.kind())),
                            )
                        });
                        literal.max(!none_fits)
                    }
                }
            },
        )
    }

    fn blamed(
        &mut self,
        result: Result<bool, Fault>,
        selection: &Selection,
        seen: ValueRef<'_>,
        reference: Option<(&Term, Kind)>,
    ) -> Truth {
        if let Err(fault) = result {
            self.tracer.fault(|| {
                let (name, kind) = match (fault, reference) {
                    (Fault::Absent(1) | Fault::Mistyped(1, _) | Fault::Inexact(1), Some((term, kind))) => {
                        (term.to_string(), kind)
                    }
                    _ => (selection.path.to_string(), seen.kind()),
                };
                let message = fault.sentence(&name, kind);
                (name, message)
            });
        }
        result.into()
    }
}
