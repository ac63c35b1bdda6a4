//! What is left of a pattern once everything but the resource is known.

use super::planner::Planner;
use super::predicates::{operand, spelt_by};
use crate::expr::scalar_text;
use crate::model::answer::{Filter, PlanOperand, Predicate};
use crate::model::expr::{Expr, Function, Op, Operator, Path, Prepared, Root};
use crate::model::text::Text;
use crate::model::value::{Value, ValueRef, doubtful_spellings};

impl Planner<'_> {
    pub fn pattern(&self, test: &Expr, want: bool) -> Option<Filter> {
        let (function, args) = test.as_call()?;
        let by_text = function != Function::FitsStrictly;
        Some(match (operand(args.first()?)?, args.get(1)) {
            (PlanOperand::Field(field), None) => {
                Filter::all([want.into(), self.map_or_absent(test, &field)])
            }
            (
                PlanOperand::Field(field),
                Some(Expr {
                    op: Op::Constant(constant),
                    ..
                }),
            ) if let Prepared::Choices(choices) = &constant.prepared => {
                let literals = choices
                    .literals
                    .iter()
                    .map(|(value, text)| (ValueRef::of(value), Some(text)));
                self.field_among(&field, by_text, literals, want)
            }
            (own, wanted) => match (own, operand(wanted?)?) {
                (PlanOperand::Field(field), PlanOperand::Value(wanted)) => {
                    let items = if let Value::List(items) = &wanted {
                        &items[..]
                    } else {
                        std::slice::from_ref(&wanted)
                    };
                    self.field_among(
                        &field,
                        by_text,
                        items.iter().map(|item| (ValueRef::of(item), None)),
                        want,
                    )
                }
                (PlanOperand::Value(own), PlanOperand::Field(field)) => {
                    self.known_in_field(ValueRef::of(&own), &field, by_text, want)
                }
                _ => self.opaque(
                    test,
                    "its pattern compares two fields of the resource; write it as a condition",
                    want,
                ),
            },
        })
    }

    pub fn map_or_absent(&self, test: &Expr, path: &Path) -> Filter {
        if let Some(why) = self.stored_map(path) {
            return self.opaque(test, &why, true);
        }
        self.atom(Predicate::MapOrAbsent(path.clone()), true)
    }

    /// A pattern on an open field whose choices are known, each with its text as typed if it is a literal.
    fn field_among<'v>(
        &self,
        field: &Path,
        by_text: bool,
        wanted: impl Iterator<Item = (ValueRef<'v>, Option<&'v Text>)>,
        want: bool,
    ) -> Filter {
        let (mut values, mut in_doubt) = (Vec::new(), false);
        for (seen, typed) in wanted {
            match (typed, scalar_text(seen, 0)) {
                (Some(typed), _) if by_text => {
                    values.extend([Value::Text(typed.clone()), seen.to_value()])
                }
                (_, Ok(text)) if by_text => values.push(text.as_ref().into()),
                (_, Ok(_)) => values.push(seen.to_value()),
                (_, Err(_)) => in_doubt = true,
            }
        }
        if in_doubt && !want {
            return Filter::Never;
        }
        if by_text && !want {
            let doubtful: Vec<_> = values
                .iter()
                .filter_map(Value::as_str)
                .flat_map(doubtful_spellings)
                .collect();
            values.extend(doubtful.into_iter().map(|text| Value::from(*text)));
        }
        if by_text || values.is_empty() {
            return self.one_of(field, values, want);
        }
        let equals = |value| Predicate::Compare {
            operator: Operator::Equal,
            sides: [PlanOperand::Field(field.clone()), PlanOperand::Value(value)],
            strict_types: true,
        };
        Filter::join(
            values
                .into_iter()
                .map(|value| self.atom(equals(value), want)),
            !want,
        )
    }

    /// A pattern on a known value that refers to an open field, which may hold one value or a list of them.
    fn known_in_field(
        &self,
        seen: ValueRef<'_>,
        field: &Path,
        by_text: bool,
        want: bool,
    ) -> Filter {
        let Ok(text) = scalar_text(seen, 0) else {
            return Filter::Never;
        };
        let as_scalar = self.field_among(field, by_text, [(seen, None)].into_iter(), want);
        if field.root != Root::ResourceAttrs {
            return as_scalar;
        }
        let (own, sought) = (PlanOperand::Field(field.clone()), seen.to_plain());
        let is_in = |sides, holds| {
            self.atom(
                Predicate::Compare {
                    operator: Operator::In,
                    sides,
                    strict_types: false,
                },
                holds,
            )
        };
        // One item that is no scalar leaves a search that finds nothing unknown.
        let as_list = match &as_scalar {
            _ if want => {
                let forms = if by_text {
                    [Some(text.as_ref().into()), spelt_by(&text)]
                } else {
                    [Some(sought), None]
                };
                Filter::any(
                    forms
                        .into_iter()
                        .flatten()
                        .map(|value| is_in([PlanOperand::Value(value), own.clone()], true)),
                )
            }
            Filter::Atom(atom) if let Predicate::OneOf(_, values) = &atom.predicate => {
                self.atom(Predicate::NoItemOf(field.clone(), values.clone()), true)
            }
            _ => is_in([own, PlanOperand::Value(Value::List(vec![sought]))], false),
        };
        Filter::any([as_scalar, as_list])
    }
}
