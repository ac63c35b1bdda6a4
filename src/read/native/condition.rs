//! Conditions.

use super::{Operand, lowering};
use crate::expr::{Flavour, build};
use crate::model::expr::{EvalMode, Expr, MAX_NESTING, Op, Operator, Path, Root, VariableUse};
use crate::model::text::{quoted, suggest};
use crate::model::value::{Value, time_from_value};
use crate::read::cel::Dialect;
use crate::read::reader::NODE_BYTES;
use crate::read::reader::Reader;
use crate::read::syntax::{Node, Shape};

#[derive(Clone, Copy, Default)]
pub struct Scope {
    pub mode: EvalMode,
    /// Set for a relationship's own condition, which may read `rel.…` and may not ask about relationships.
    pub in_relationship: bool,
}

impl From<EvalMode> for Scope {
    fn from(mode: EvalMode) -> Self {
        Self {
            mode,
            in_relationship: false,
        }
    }
}

pub fn operator_names() -> Vec<&'static str> {
    let comparisons = Operator::NAMES.iter().map(|(name, _)| *name);
    ["and", "or", "not"]
        .into_iter()
        .chain(comparisons)
        .chain(["during", "exists", "rel"])
        .collect()
}

impl Reader<'_> {
    pub fn condition(&mut self, node: &Node, scope: Scope) -> Option<Expr> {
        self.nested_condition(node, scope, 0)
    }

    fn nested_condition(&mut self, node: &Node, scope: Scope, depth: usize) -> Option<Expr> {
        let (name, body) = match (&node.shape, node.entries()) {
            (Shape::Bool(flag), _) => return Some(Expr::literal(Value::Bool(*flag), node.at)),
            (Shape::Text(text), _)
                if text.starts_with("${defs.") && text.find('}') == Some(text.len() - 1) =>
            {
                return Some(self.operand(node, scope)?.lower(node.at));
            }
            (Shape::Text(_), _) => {
                return self.expression(
                    node,
                    if scope.in_relationship {
                        Dialect::Relationship
                    } else {
                        Dialect::Policy
                    },
                );
            }
            (_, Some([(name, body)])) => (name, body),
            (_, Some([(first, _), (second, _), ..])) => {
                let message = format!(
                    "a condition has one operator, but here are {} and {}",
                    quoted(first),
                    quoted(second)
                );
                return self.fail(second.at, message, "join them: {and: [{…}, {…}]}");
            }
            (_, Some([])) => {
                return self.fail(
                    node.at,
                    "a condition is empty",
                    "write a test, or remove it",
                );
            }
            _ => {
                return self.mistyped(
                    node,
                    "a condition",
                    "an expression, or a map with one operator such as `and`",
                );
            }
        };
        match name.as_str() {
            "and" | "or" | "not" if depth == MAX_NESTING => self.fail(
                name.at,
                format!("a condition nests deeper than the limit of {MAX_NESTING} levels"),
                "flatten it",
            ),
            "not" => Some(build::not(self.nested_condition(body, scope, depth + 1)?)),
            "and" | "or" => {
                self.not_empty(node, name);
                let items = self.list(body, &quoted(name));
                let parts = items
                    .iter()
                    .filter_map(|item| self.nested_condition(item, scope, depth + 1))
                    .collect();
                let op = if name.item == "and" { Op::All } else { Op::Any };
                // Where all of the condition is an `and`, false and unknown come to the same.
                if self.stops_at_errors && (depth > 0 || op == Op::Any) {
                    return Some(lowering::in_order(op, parts, name.at));
                }
                Some(Expr::joined(op, parts, name.at))
            }
            "exists" => match self.operand(body, scope)? {
                attr @ (Operand::Attr { .. } | Operand::Stepped { .. }) => {
                    Some(build::exists(attr.lower(body.at)))
                }
                _ => self.fail(
                    body.at,
                    "`exists` needs a reference",
                    "write exists: \"${resource.attrs.KEY}\"",
                ),
            },
            "during" => {
                let clock = body
                    .get("at")
                    .and_then(|at| match self.operand(at, scope)? {
                        Operand::Attr {
                            path,
                            default: None,
                        } if path.root == Root::Context => Some(path.item),
                        _ => self.fail(
                            at.at,
                            "`at` must be a reference into the context",
                            "write at: \"${context.time}\"",
                        ),
                    });
                let time = Expr::attr(clock.unwrap_or_else(|| Path::context("now")), body.at);
                let window = self.window(body, "`during`", &["at"], scope.mode)?;
                Some(build::during(
                    build::time(time, scope.mode.strict_types),
                    window,
                    body.at,
                ))
            }
            "rel" if scope.in_relationship => self.fail(
                name.at,
                "a relationship's condition cannot use `rel`",
                "combine relations in the model",
            ),
            "rel" => self.related(body, scope),
            other => match Operator::NAMES.iter().find(|(known, _)| *known == other) {
                Some((_, operator)) => self
                    .comparison(*operator, body, scope)
                    .inspect(|test| self.check_tests(test)),
                None => {
                    // `=` is as near to `!=` as to `==`.
                    let hint = suggest(if other == "=" { "==" } else { other }, &operator_names());
                    self.fail(name.at, format!("unknown operator {}", quoted(other)), hint)
                }
            },
        }
    }

    fn comparison(&mut self, operator: Operator, body: &Node, scope: Scope) -> Option<Expr> {
        let Some([first, second]) = body.as_list() else {
            let name = operator.name();
            return self.fail(
                body.at,
                format!("`{name}` takes a list of two operands"),
                format!("write \"{name}\": [A, B]"),
            );
        };
        let left = self.checked_operand(operator, 0, first, scope);
        if operator == Operator::Matches {
            let regex = match self.literal_only(second, "a regex", scope)? {
                Value::Text(source) => self.regex(&source, Flavour::Rust, second.at),
                _ => self.mistyped(second, "a regex", "a string"),
            };
            if left.as_ref().is_some_and(Operand::is_literal) {
                self.check_constant([first, second]);
            }
            return Some(lowering::comparison(
                operator,
                [left?.lower(first.at), regex?],
                scope.mode,
            ));
        }
        let right = self.checked_operand(operator, 1, second, scope);
        if let (Operator::Between, Some(Operand::Literal(Value::List(ends)))) = (operator, &right)
            && !ends
                .iter()
                .map(|end| time_from_value(end, false))
                .is_sorted()
        {
            self.warning(
                second.at,
                "this period ends before it starts, so no time is in it",
                "swap the two",
            );
        }
        let operands = [left?, right?];
        self.check_comparison(operator, [first, second], operands.each_ref());
        let operands = [operands[0].lower(first.at), operands[1].lower(second.at)];
        self.charge(
            lowering::repeated_nodes(operator, &operands) * NODE_BYTES,
            first.at,
        )?;
        Some(lowering::comparison(operator, operands, scope.mode))
    }

    pub(super) fn checked_operand(
        &mut self,
        operator: Operator,
        side: usize,
        node: &Node,
        scope: Scope,
    ) -> Option<Operand> {
        let operand = self.operand(node, scope)?;
        let (is_item, mode) = (matches!(operand, Operand::List(_)), scope.mode);
        operand.each_path(&mut |path| {
            let usage = || VariableUse {
                path: path.clone(),
                operator,
                side,
                is_item,
                mode,
            };
            self.variable_uses
                .extend((path.root == Root::Vars && operator != Operator::Matches).then(usage));
        });
        let objection = match &operand {
            Operand::Literal(value)
            | Operand::Attr {
                default: Some(value),
                ..
            } => operator.objection(side, value, scope.mode),
            Operand::Attr { .. } | Operand::Stepped { .. } => None,
            Operand::List(items) if operator == Operator::Between && items.len() != 2 => {
                operator.objection(side, &Value::List(Vec::new()), scope.mode)
            }
            Operand::List(items)
                if matches!((operator, side), (Operator::Between | Operator::InCidr, 1)) =>
            {
                items.iter().find_map(|item| match item {
                    Operand::Literal(value) => operator.objection_to_item(value, scope.mode),
                    _ => None,
                })
            }
            Operand::List(_) => operator.objection(side, &Value::List(Vec::new()), scope.mode),
        };
        match objection {
            Some((message, hint)) => self.fail(node.at, message, hint),
            None => Some(operand),
        }
    }
}
