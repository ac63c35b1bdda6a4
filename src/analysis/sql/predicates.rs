//! Each predicate as SQL. An error says why it cannot be written exactly.

use super::Writer;
use super::expression::Expression;
use super::operand::Operand;
use crate::model::{Atom, Kind, Operator, Predicate, Root, Value, ValueRef, time_from_value};

const SCALARS: [Kind; 3] = [Kind::Text, Kind::Number, Kind::Bool];

type Written = Result<Expression, String>;

impl Writer<'_> {
    pub(super) fn atom(&mut self, atom: &Atom) -> Written {
        let test = match &atom.predicate {
            Predicate::Exists(field) => return self.is_present(field, atom.holds),
            // A map's keys are columns of their own, so the map cannot be anything else.
            Predicate::MapOrAbsent(_) => return Ok(true.into()),
            Predicate::Opaque { why, .. } => return Err(why.clone()),
            Predicate::Expr(test) => return Err(format!("`{test}` has no exact SQL")),
            Predicate::OneOf(field, values) => {
                let field = self.field(field)?;
                self.among(&field, values, atom.holds, true)
            }
            Predicate::Compare { operator, sides, strict_types } => {
                let (left, right) = (self.operand(&sides[0])?, self.operand(&sides[1])?);
                self.comparison(*operator, &left, &right, *strict_types, atom.holds)?
            }
        };
        // NULL fails a plain comparison by itself, but not every test is one; and an empty id is absent too.
        let is_plain = match &atom.predicate {
            Predicate::Compare { operator, .. } => crate::analysis::plan::native::opposite(*operator).is_some(),
            _ => atom.holds,
        };
        let mut fields = Vec::new();
        atom.predicate.any_needed(|field| {
            let names_ids =
                matches!(&atom.predicate, Predicate::OneOf(_, ids) if atom.holds && !ids.contains(&"".into()));
            fields.extend((!is_plain || field.root == Root::ResourceId && !names_ids).then_some(field));
            false
        });
        let present = fields.into_iter().map(|field| self.is_present(field, true)).collect::<Result<Vec<_>, _>>()?;
        Ok(Expression::all(present.into_iter().chain([test])))
    }

    fn comparison(
        &mut self,
        operator: Operator,
        left: &Operand,
        right: &Operand,
        strict_types: bool,
        want: bool,
    ) -> Written {
        use Operator::*;
        let signed = |test: Expression| if want { test } else { test.negated() };
        Ok(match operator {
            Equal | NotEqual => self.equal(left, right, want == (operator == Equal))?,
            Less | AtMost | Greater | AtLeast => {
                let operator = crate::analysis::plan::native::opposite(operator).filter(|_| !want).unwrap_or(operator);
                self.related_as(left, right, Kind::Number, operator.name())
            }
            In => {
                let is_list = self.is(left, Kind::List);
                let overlaps =
                    if is_list == false.into() { is_list.clone() } else { self.holds_some(right, left, true, want)? };
                let is_item = if is_list == true.into() { false.into() } else { self.holds(right, left, want)? };
                Expression::any([Expression::all([is_list.negated(), is_item]), overlaps])
            }
            HasAny | HasAll => self.holds_some(left, right, operator == HasAny, want)?,
            Contains if strict_types => self.holds(left, right, want)?,
            Contains => {
                Expression::any([self.text_test(operator, left, right, signed), self.holds(left, right, want)?])
            }
            StartsWith | EndsWith => self.text_test(operator, left, right, signed),
            Before | After | Between if !self.is_postgres() => {
                return Err("SQLite has no exact way to compare times".to_owned());
            }
            Before | After => {
                let sign = if operator == Before { "<" } else { ">" };
                signed(
                    format!("{} {sign} {}", self.seconds(left, strict_types)?, self.seconds(right, strict_types)?)
                        .into(),
                )
            }
            Between => {
                let ends = match right {
                    Operand::Known(Value::List(ends)) => ends.iter().cloned().map(Operand::Known).collect(),
                    Operand::List(ends) => ends.clone(),
                    _ => Vec::new(),
                };
                let [from, to] = &ends[..] else {
                    return Err("`between` needs its two ends as two values or columns".to_owned());
                };
                let [time, from, to] = [left, from, to].map(|operand| self.seconds(operand, strict_types));
                signed(format!("{} BETWEEN {} AND {}", time?, from?, to?).into())
            }
            Matches => return Err("a database's regular expressions differ from those of `matches`".to_owned()),
            InCidr => return Err("`inCidr` on a column has no exact SQL".to_owned()),
        })
    }

    /// Both are sound values of this kind, and stand in this relation.
    fn related_as(&mut self, left: &Operand, right: &Operand, kind: Kind, sign: &str) -> Expression {
        let guard = Expression::all([self.is_sound(left, kind), self.is_sound(right, kind)]);
        if guard == false.into() {
            return guard;
        }
        let sql = self.comparable(&[left, right], kind);
        Expression::all([guard, format!("{} {sign} {}", sql[0], sql[1]).into()])
    }

    fn kinds(&self, operands: [&Operand; 2]) -> Result<Vec<Kind>, String> {
        let is_whole = |operand: &&Operand| {
            matches!(
                operand,
                Operand::Known(Value::List(_) | Value::Map(_))
                    | Operand::List(_)
                    | Operand::Column { declared: Some(Kind::List | Kind::Map), .. }
            )
        };
        let can_be_whole = |operand: &&Operand| {
            is_whole(operand) || matches!(operand, Operand::Column { declared: None, .. } | Operand::Item(_))
        };
        match self.is_postgres() {
            true => Ok([&SCALARS[..], &[Kind::List, Kind::Map]].concat()),
            false if operands.iter().any(is_whole) && operands.iter().all(can_be_whole) => {
                Err("SQLite cannot compare whole lists or maps".to_owned())
            }
            false => Ok(SCALARS.to_vec()),
        }
    }

    fn equal(&mut self, left: &Operand, right: &Operand, want: bool) -> Written {
        let kinds = self.kinds([left, right])?;
        Ok(Expression::any(
            kinds
                .into_iter()
                .map(|kind| self.related_as(left, right, kind, if want { "=" } else { "<>" }))
                .collect::<Vec<_>>(),
        ))
    }

    /// Whether a scalar is among known scalars. One of a kind that they lack is "not" only if `any_kind`.
    fn among(&mut self, needle: &Operand, values: &[Value], want: bool, any_kind: bool) -> Expression {
        // To SQLite a boolean is a number, so where one of the two is looked for the other cannot be ruled out.
        let is_twin = |kind| kind != Kind::Text && values.iter().any(|value| value.kind() != Kind::Text);
        let is_ambiguous = !self.is_postgres() && matches!(needle, Operand::Column { declared: None, .. });
        let of_kind = |kind: Kind| {
            let alike: Vec<&Value> = values.iter().filter(|value| value.kind() == kind).collect();
            let exact: Vec<Operand> = alike
                .iter()
                .filter(|value| ValueRef::of(value).is_exact())
                .map(|value| Operand::Known((*value).clone()))
                .collect();
            let guard = self.is_sound(needle, kind);
            if guard == false.into() || !want && exact.len() < alike.len() {
                return false.into();
            }
            if exact.is_empty() {
                return Expression::all([
                    guard,
                    (!want && (any_kind || values.is_empty()) && !(is_ambiguous && is_twin(kind))).into(),
                ]);
            }
            let sql = self.comparable(&[needle].into_iter().chain(&exact).collect::<Vec<_>>(), kind);
            Expression::all([
                guard,
                format!("{} {}IN ({})", sql[0], if want { "" } else { "NOT " }, sql[1..].join(", ")).into(),
            ])
        };
        Expression::any(SCALARS.map(of_kind))
    }

    /// Whether the list holds the needle; not if it has nothing of the needle's kind.
    fn holds(&mut self, list: &Operand, needle: &Operand, want: bool) -> Written {
        let is_list = self.is(list, Kind::List);
        match (list, needle) {
            _ if is_list == false.into() => return Ok(is_list),
            (Operand::Known(Value::List(values)), _)
                if values.iter().all(|value| !matches!(value, Value::List(_) | Value::Map(_))) =>
            {
                return Ok(self.among(needle, values, want, false));
            }
            _ => {}
        }
        let found = self.some_item(list, |writer, item| writer.equal(item, needle, true))?;
        if want {
            return Ok(found);
        }
        let is_empty = self.some_item(list, |_, _| Ok(true.into()))?.negated();
        let mut comparable = Vec::new();
        for kind in self.kinds([needle, needle])? {
            let is_sound = self.is_sound(needle, kind);
            if is_sound != false.into() {
                let alike = self.some_item(list, |writer, item| Ok(writer.is(item, kind)))?;
                let unsound = |writer: &mut Self, item: &Operand| {
                    Ok(Expression::all([writer.is(item, kind), writer.is_sound(item, kind).negated()]))
                };
                let unsound = if kind == Kind::Number { self.some_item(list, unsound)? } else { false.into() };
                comparable.push(Expression::all([
                    is_sound,
                    Expression::any([is_empty.clone(), alike]),
                    unsound.negated(),
                ]));
            }
        }
        Ok(Expression::all([is_list, found.negated(), Expression::any(comparable)]))
    }

    /// Whether the list holds any, or all, of the needles.
    fn holds_some(&mut self, list: &Operand, needles: &Operand, any: bool, want: bool) -> Written {
        let both = Expression::all([self.is(list, Kind::List), self.is(needles, Kind::List)]);
        if both == false.into() {
            return Ok(both);
        }
        let one_decides = any == want;
        let some = self.some_item(needles, |writer, needle| {
            let held = writer.holds(list, needle, want)?;
            Ok(if one_decides { held } else { held.negated() })
        })?;
        Ok(Expression::all([both, if one_decides { some } else { some.negated() }]))
    }

    /// Without LIKE, so that `%`, `_` and letter case are just characters.
    fn text_test(
        &mut self,
        operator: Operator,
        whole: &Operand,
        part: &Operand,
        signed: impl Fn(Expression) -> Expression,
    ) -> Expression {
        let guard = Expression::all([self.is(whole, Kind::Text), self.is(part, Kind::Text)]);
        if guard == false.into() {
            return guard;
        }
        let (whole, part) = (self.value(whole, Kind::Text), self.value(part, Kind::Text));
        let test = match (operator, self.is_postgres()) {
            (Operator::Contains, true) => format!("strpos({whole} COLLATE \"C\", {part}) > 0"),
            (Operator::StartsWith, true) => format!("starts_with({whole} COLLATE \"C\", {part})"),
            (_, true) => format!("right({whole}, length({part})) COLLATE \"C\" = {part}"),
            (Operator::Contains, false) => format!("instr({whole}, {part}) > 0"),
            (Operator::StartsWith, false) => format!("instr({whole}, {part}) = 1"),
            // As bytes, since SQLite's `length` stops at a NUL; with a dot added, since `substr` mishandles emptiness.
            (_, false) => format!(
                "substr(CAST({whole} || '.' AS BLOB), -length(CAST({part} || '.' AS BLOB))) = CAST({part} || '.' AS BLOB)"
            ),
        };
        Expression::all([guard, signed(test.into())])
    }

    /// PostgreSQL only. It takes a `timestamp` or `date` as UTC, and refuses a column of any other type.
    fn seconds(&mut self, operand: &Operand, strict_types: bool) -> Result<String, String> {
        match operand {
            Operand::Column { sql, .. } => Ok(format!("extract(epoch FROM {sql})")),
            Operand::Known(value) => {
                let time = time_from_value(value, strict_types).ok_or("one of its times cannot be read")?;
                Ok(format!("{}::text::numeric", self.parameter(format!("{}e-9", time.as_nanosecond()).as_str().into())))
            }
            _ => Err("only an attribute in a timestamp column can be compared as a time".to_owned()),
        }
    }
}
