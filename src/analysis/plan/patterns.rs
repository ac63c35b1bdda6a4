//! What is left of a pattern, such as `resource: {attrs: {level: [1, 2]}}`.
//!
//! A pattern matches scalars by their text, so that 1 matches "1", and no operator of the JSON form
//! does that. So the filter lists every value that would match. Under `strict_types` a pattern
//! compares as `==` does.

use super::planner::Planner;
use super::predicates::{operand, scalar_spelt_by};
use crate::expr::scalar_text;
use crate::model::answer::{Comparison, Connective, Filter, Predicate};
use crate::model::expr::{Expr, Function, Op, Path, Prepared, Root};
use crate::model::source::Position;
use crate::model::text::Text;
use crate::model::value::{Value, ValueRef, ambiguous_spellings};

/// How a pattern compares two scalars.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Matching {
    ByText,
    Strict,
}

/// A known value that a field may match.
struct Choice<'v> {
    value: ValueRef<'v>,
    /// Its text as typed, such as `1.10`, if it is a literal of the pattern.
    typed: Option<&'v Text>,
}

impl<'v> Choice<'v> {
    /// A value that came from a reference.
    fn computed(value: ValueRef<'v>) -> Self {
        Self { value, typed: None }
    }
}

impl Planner<'_> {
    /// The rows for which a call of one of the patterns' functions is exactly `want`. `None` if an
    /// operand is not simple.
    pub(super) fn pattern(&self, test: &Expr, want: bool) -> Option<Filter> {
        let (function, args) = test.as_call()?;
        let matching = if function == Function::FitsStrictly {
            Matching::Strict
        } else {
            Matching::ByText
        };
        let own = operand(args.first()?)?;
        let Some(wanted) = args.get(1) else {
            // `IsMap` is true or unknown, and never false.
            let is_map = self.map_or_absent(test, own.as_path()?);
            return Some(if want { is_map } else { Filter::Never });
        };

        if let Some(field) = own.as_path()
            && let Op::Constant(constant) = &wanted.op
            && let Prepared::Choices(choices) = &constant.prepared
        {
            let literals = choices.literals.iter().map(|(value, typed)| Choice {
                value: ValueRef::of(value),
                typed: Some(typed),
            });
            return Some(self.field_among(field, matching, literals, want));
        }

        Some(match (&own.op, &operand(wanted)?.op) {
            (Op::Attr { path, .. }, Op::Literal(wanted)) => {
                let items = match wanted {
                    Value::List(items) => &items[..],
                    only => std::slice::from_ref(only),
                };
                let choices = items.iter().map(ValueRef::of).map(Choice::computed);
                self.field_among(path, matching, choices, want)
            }
            (Op::Literal(known), Op::Attr { path, .. }) => {
                self.known_in_field(ValueRef::of(known), path, matching, want)
            }
            _ => {
                let why =
                    "its pattern compares two fields of the resource; write it as a condition";
                self.opaque(test, why, want)
            }
        })
    }

    /// The rows in which `field` is a map or is absent. If a stored resource has that attribute, it
    /// is an opaque atom for `test`.
    pub(super) fn map_or_absent(&self, test: &Expr, field: &Path) -> Filter {
        match self.clash_with_stored_map(field) {
            Some(why) => self.opaque(test, &why, true),
            None => self.atom(Predicate::MapOrAbsent(field.clone()), true),
        }
    }

    /// A pattern on an open field, whose choices are known.
    fn field_among<'v>(
        &self,
        field: &Path,
        matching: Matching,
        choices: impl Iterator<Item = Choice<'v>>,
        want: bool,
    ) -> Filter {
        let mut values = Vec::new();
        for Choice { value, typed } in choices {
            match (matching, typed, scalar_text(value, 0)) {
                (Matching::ByText, Some(typed), _) => {
                    values.extend([Value::Text(typed.clone()), value.to_value()]);
                }
                (Matching::ByText, None, Ok(text)) => values.push(text.as_ref().into()),
                (Matching::Strict, _, Ok(_)) => values.push(value.to_value()),
                // A choice that cannot be compared matches nothing, and keeps the pattern from ever
                // being false.
                (_, _, Err(_)) if want => {}
                (_, _, Err(_)) => return Filter::Never,
            }
        }

        if matching == Matching::Strict && !values.is_empty() {
            let each = values
                .into_iter()
                .map(|value| self.strictly_equal(field, value, want));
            return Filter::join(Connective::Or.for_outcome(want), each);
        }
        if !want {
            // Of "True" against `true` the pattern is unknown, and so not false.
            let doubtful: Vec<_> = values
                .iter()
                .filter_map(Value::as_str)
                .flat_map(ambiguous_spellings)
                .collect();
            values.extend(doubtful.into_iter().map(|text| Value::from(*text)));
        }
        self.one_of(field, values, want)
    }

    fn strictly_equal(&self, field: &Path, value: Value, holds: bool) -> Filter {
        let comparison = Comparison {
            function: Function::Equal,
            args: [read(field), literal(value)],
            is_from_pattern: true,
        };
        self.atom(Predicate::Compare(comparison), holds)
    }

    /// A pattern on a known value that refers to an open field, which may hold one value or a list
    /// of them.
    fn known_in_field(
        &self,
        known: ValueRef<'_>,
        field: &Path,
        matching: Matching,
        want: bool,
    ) -> Filter {
        let Ok(text) = scalar_text(known, 0) else {
            return Filter::Never;
        };
        let only = std::iter::once(Choice::computed(known));
        let as_scalar = self.field_among(field, matching, only, want);
        if field.root != Root::ResourceAttrs {
            return as_scalar;
        }
        let as_list = if !want {
            self.list_lacks(field, known, &as_scalar)
        } else if matching == Matching::Strict {
            self.list_holds(field, known.to_plain())
        } else {
            let forms = std::iter::once(text.as_ref().into()).chain(scalar_spelt_by(&text));
            Filter::any(forms.map(|value| self.list_holds(field, value)))
        };
        Filter::any([as_scalar, as_list])
    }

    fn list_holds(&self, field: &Path, value: Value) -> Filter {
        let comparison = Comparison::new(Function::Listed, [literal(value), read(field)]);
        self.atom(Predicate::Compare(comparison), true)
    }

    /// The rows in which `field` is a list that surely has no match for `known`. `as_scalar` is the
    /// filter that says so of a scalar.
    fn list_lacks(&self, field: &Path, known: ValueRef<'_>, as_scalar: &Filter) -> Filter {
        // One item that is no scalar leaves a search that finds nothing unknown.
        if let Some(atom) = as_scalar.as_atom()
            && let Predicate::OneOf(_, values) = &atom.predicate
        {
            return self.atom(Predicate::NoItemOf(field.clone(), values.clone()), true);
        }
        let sought = literal(Value::List(vec![known.to_plain()]));
        let comparison = Comparison::new(Function::Listed, [read(field), sought]);
        self.atom(Predicate::Compare(comparison), false)
    }
}

fn read(field: &Path) -> Expr {
    Expr::attr(field.clone(), Position::START)
}

fn literal(value: Value) -> Expr {
    Expr::literal(value, Position::START)
}
