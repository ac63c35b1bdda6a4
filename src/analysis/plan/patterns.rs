//! What is left of a pattern once everything but the resource is known.

use super::residual::{Planner, open_fields, spelt_by};
use crate::engine::evaluate::scalar_text;
use crate::engine::test::{Choices, Selection, Shape};
use crate::model::{
    EvalMode, Filter, Operator, Path, PlanOperand, Predicate, Root, Text, Truth, Value, ValueRef, doubtful_spellings,
};

impl<'a> Planner<'a> {
    pub fn selection(&mut self, selection: &'a Selection, mode: EvalMode, want: bool) -> Filter {
        let is_open = selection.path.root.varies_by_resource();
        let choices = match &selection.shape {
            Shape::OneOf(choices) => choices,
            Shape::Keys(inner) if is_open && inner.is_empty() => {
                return self.opaque(selection, "its pattern is an empty map", want);
            }
            Shape::Keys(inner) if is_open || matches!(self.evaluator.facts.get(&selection.path), ValueRef::Map(_)) => {
                let keys = Filter::join(inner.iter().map(|inner| self.selection(inner, mode, want)), want);
                let shape = (is_open && !want).then(|| self.map_or_absent(selection));
                return Filter::all([keys].into_iter().chain(shape));
            }
            Shape::Keys(_) => return (self.evaluator.selection(selection, mode) == want.into()).into(),
        };
        let mut fields = open_fields(&choices.references);
        if is_open && !fields.contains(&&selection.path) {
            fields.push(&selection.path);
        }
        self.by_presence(&fields, |planner, lacking| {
            let known =
                if is_open { lacking(&selection.path) } else { Some(planner.evaluator.facts.get(&selection.path)) };
            if known.is_some_and(ValueRef::is_absent) {
                return (!want).into();
            }
            let literals = match known {
                Some(seen) => (Truth::from(choices.fits_literal(seen)) == want.into()).into(),
                None if choices.literals.is_empty() && !choices.references.is_empty() => (!want).into(),
                None => planner.field_among(
                    &selection.path,
                    choices,
                    choices.literals.iter().map(|(value, text)| (ValueRef::of(value), Some(text))),
                    want,
                ),
            };
            let references = choices.references.iter().map(|term| match (known, planner.side(term, lacking)) {
                (Some(seen), PlanOperand::Value(wanted)) => {
                    (Truth::from(choices.fits_reference(seen, ValueRef::of(&wanted), mode)) == want.into()).into()
                }
                (Some(seen), PlanOperand::Field(field)) => planner.known_in_field(seen, &field, choices, want),
                (None, PlanOperand::Value(Value::Null)) if !mode.lenient => Filter::Never,
                (None, PlanOperand::Value(wanted)) => {
                    let items = match &wanted {
                        Value::Null => &[],
                        Value::List(items) => &items[..],
                        one => std::slice::from_ref(one),
                    };
                    planner.field_among(
                        &selection.path,
                        choices,
                        items.iter().map(|item| (ValueRef::of(item), None)),
                        want,
                    )
                }
                _ => planner.opaque(
                    selection,
                    "its pattern compares two fields of the resource; write it as a condition",
                    want,
                ),
            });
            Filter::join([literals].into_iter().chain(references), !want)
        })
    }

    fn map_or_absent(&mut self, selection: &'a Selection) -> Filter {
        let (facts, path) = (self.evaluator.facts, &selection.path);
        let mut stored = facts
            .snapshot
            .directory
            .resources
            .get(&facts.query.resource.kind)
            .into_iter()
            .flat_map(|by_id| by_id.values());
        if stored.any(|stored| stored.attrs.get(&path.keys[0]).is_some()) {
            return self.opaque(selection, "it reads inside a map that a stored resource has", true);
        }
        self.atom(Predicate::MapOrAbsent(path.clone()), true)
    }

    /// A pattern on an open field whose choices are known, each with its text as typed if it is a literal.
    fn field_among<'v>(
        &self,
        field: &Path,
        choices: &Choices,
        wanted: impl Iterator<Item = (ValueRef<'v>, Option<&'v Text>)>,
        want: bool,
    ) -> Filter {
        let (mut values, mut in_doubt) = (Vec::new(), false);
        for (seen, typed) in wanted {
            match (typed, scalar_text(seen, 0)) {
                (Some(typed), _) if choices.by_text => values.extend([Value::Text(typed.clone()), seen.to_value()]),
                (_, Ok(text)) if choices.by_text => values.push(text.as_ref().into()),
                (_, Ok(_)) => values.push(seen.to_value()),
                (_, Err(_)) => in_doubt = true,
            }
        }
        if in_doubt && !want {
            return Filter::Never;
        }
        if choices.by_text && !want {
            let doubtful: Vec<_> = values.iter().filter_map(Value::as_str).flat_map(doubtful_spellings).collect();
            values.extend(doubtful.into_iter().map(|text| Value::from(*text)));
        }
        if choices.by_text || values.is_empty() {
            return self.one_of(field, values, want);
        }
        let equals = |value| Predicate::Compare {
            operator: Operator::Equal,
            sides: [PlanOperand::Field(field.clone()), PlanOperand::Value(value)],
            strict_types: true,
        };
        Filter::join(values.into_iter().map(|value| self.atom(equals(value), want)), !want)
    }

    /// A pattern on a known value that refers to an open field, which may hold one value or a list of them.
    fn known_in_field(&self, seen: ValueRef<'_>, field: &Path, choices: &Choices, want: bool) -> Filter {
        let Ok(text) = scalar_text(seen, 0) else { return Filter::Never };
        let as_scalar = self.field_among(field, choices, [(seen, None)].into_iter(), want);
        if field.root != Root::ResourceAttrs {
            return as_scalar;
        }
        let forms =
            if choices.by_text { [Some(text.as_ref().into()), spelt_by(&text)] } else { [Some(seen.to_value()), None] };
        let in_list = |value: &Value, holds| {
            let sides = [PlanOperand::Value(value.clone()), PlanOperand::Field(field.clone())];
            self.atom(Predicate::Compare { operator: Operator::In, sides, strict_types: false }, holds)
        };
        let as_list = match &forms {
            [_, twin] if !want && (twin.is_some() || choices.by_text && !doubtful_spellings(&text).is_empty()) => {
                let why = "it rules out a number or boolean by its text in what may be a list; write it as a condition";
                self.opaque(format_args!("{field} holds {text}"), why, false)
            }
            _ => Filter::any(forms.iter().flatten().map(|value| in_list(value, want))),
        };
        Filter::any([as_scalar, as_list])
    }
}
