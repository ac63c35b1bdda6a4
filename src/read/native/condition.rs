//! Conditions: a boolean, a string of CEL, or the JSON form.
//!
//! The JSON form is a map with one operator, as in `{and: [{"==": ["${resource.attrs.owner}",
//! "${subject.id}"]}, …]}`. Any part of an `and`, an `or` or a `not` may be CEL again.

use super::lowering;
use super::operand::{Operand, OperandSide};
use super::settings::ConditionSettings;
use crate::expr::{Flavour, build};
use crate::model::expr::{EvalMode, Expr, MAX_NESTING, Op, Operator, Path, Root, VariableUse};
use crate::model::source::Name;
use crate::model::text::{quoted, suggest};
use crate::model::value::{Value, time_from_value};
use crate::read::reader::{NODE_BYTES, Reader};
use crate::read::syntax::{Node, Shape};

/// Every operator of the JSON form.
pub fn operator_names() -> Vec<&'static str> {
    let comparisons = Operator::NAMES.iter().map(|(name, _)| *name);
    ["and", "or", "not"]
        .into_iter()
        .chain(comparisons)
        .chain(["during", "exists", "rel"])
        .collect()
}

impl Reader<'_> {
    /// Reads a condition in any of its forms.
    pub fn condition(&mut self, node: &Node, settings: ConditionSettings) -> Option<Expr> {
        self.nested_condition(node, settings, 0)
    }

    /// `depth` is how many of `and`, `or` and `not` stand around it.
    fn nested_condition(
        &mut self,
        node: &Node,
        settings: ConditionSettings,
        depth: usize,
    ) -> Option<Expr> {
        match &node.shape {
            Shape::Bool(flag) => Some(Expr::literal(Value::Bool(*flag), node.at)),
            Shape::Text(text) if is_reference_to_def(text) => {
                Some(self.operand(node, settings)?.lower(node.at))
            }
            Shape::Text(_) => self.expression(node, settings.dialect()),
            Shape::Map(entries) => {
                let (name, body) = self.only_operator(node, entries)?;
                self.operation(node, name, body, settings, depth)
            }
            _ => {
                let wanted = "an expression, or a map with one operator such as `and`";
                self.mistyped(node, "a condition", wanted)
            }
        }
    }

    fn only_operator<'n>(
        &mut self,
        node: &Node,
        entries: &'n [(Name, Node)],
    ) -> Option<&'n (Name, Node)> {
        match entries {
            [only] => Some(only),
            [] => self.fail(
                node.at,
                "a condition is empty",
                "write a test, or remove it",
            ),
            [(first, _), (second, _), ..] => {
                let message = format!(
                    "a condition has one operator, but here are {} and {}",
                    quoted(first),
                    quoted(second)
                );
                self.fail(second.at, message, "join them: {and: [{…}, {…}]}")
            }
        }
    }

    /// Reads `node`, which is `{name: body}`.
    fn operation(
        &mut self,
        node: &Node,
        name: &Name,
        body: &Node,
        settings: ConditionSettings,
        depth: usize,
    ) -> Option<Expr> {
        match name.as_str() {
            "and" | "or" | "not" if depth == MAX_NESTING => {
                let message =
                    format!("a condition nests deeper than the limit of {MAX_NESTING} levels");
                self.fail(name.at, message, "flatten it")
            }
            "not" => self
                .nested_condition(body, settings, depth + 1)
                .map(build::not),
            "and" | "or" => {
                self.not_empty(node, name);
                Some(self.junction(name, body, settings, depth))
            }
            "exists" => self.exists(body, settings),
            "during" => self.during(body, settings),
            "rel" if settings.in_relationship => self.rel_in_relationship(name.at),
            "rel" => self.related(body, settings),
            _ => {
                let operator = self.comparison_operator(name)?;
                let test = self.comparison(operator, body, settings)?;
                self.check_tests(&test);
                Some(test)
            }
        }
    }

    /// Reads the list of an `and` or an `or`.
    fn junction(
        &mut self,
        name: &Name,
        body: &Node,
        settings: ConditionSettings,
        depth: usize,
    ) -> Expr {
        let items = self.list(body, &quoted(name));
        let parts = items
            .iter()
            .filter_map(|item| self.nested_condition(item, settings, depth + 1))
            .collect();
        let op = if name.item == "and" { Op::All } else { Op::Any };
        // Where all of a permit's condition is an `and`, false and unknown come to the same.
        let is_outermost_and = depth == 0 && op == Op::All;
        if self.stops_at_errors && !is_outermost_and {
            lowering::in_order(op, parts, name.at)
        } else {
            Expr::joined(op, parts, name.at)
        }
    }

    fn exists(&mut self, body: &Node, settings: ConditionSettings) -> Option<Expr> {
        let operand = self.operand(body, settings)?;
        if !matches!(operand, Operand::Attr { .. } | Operand::Stepped { .. }) {
            let hint = "write exists: \"${resource.attrs.KEY}\"";
            return self.fail(body.at, "`exists` needs a reference", hint);
        }
        Some(build::exists(operand.lower(body.at)))
    }

    /// Reads a window, which is tested against `context.now` unless its `at` names another time.
    fn during(&mut self, body: &Node, settings: ConditionSettings) -> Option<Expr> {
        let path = body
            .get("at")
            .and_then(|at| self.path_of_time(at, settings));
        let time = Expr::attr(path.unwrap_or_else(|| Path::context("now")), body.at);
        let window = self.window(body, "`during`", &["at"], settings.mode)?;
        let time = build::time(time, settings.mode.strict_types);
        Some(build::during(time, window, body.at))
    }

    fn path_of_time(&mut self, node: &Node, settings: ConditionSettings) -> Option<Path> {
        match self.operand(node, settings)? {
            Operand::Attr {
                path,
                default: None,
            } if path.root == Root::Context => Some(path.item),
            _ => {
                let message = "`at` must be a reference into the context";
                self.fail(node.at, message, "write at: \"${context.time}\"")
            }
        }
    }

    fn comparison_operator(&mut self, name: &Name) -> Option<Operator> {
        if let Some((_, operator)) = Operator::NAMES
            .iter()
            .find(|(known, _)| name.item == *known)
        {
            return Some(*operator);
        }
        // `=` is as near to `!=` as to `==`.
        let meant = if name.item == "=" {
            "=="
        } else {
            name.as_str()
        };
        let hint = suggest(meant, &operator_names());
        self.fail(name.at, format!("unknown operator {}", quoted(name)), hint)
    }

    fn comparison(
        &mut self,
        operator: Operator,
        body: &Node,
        settings: ConditionSettings,
    ) -> Option<Expr> {
        let Some([first, second]) = body.as_list() else {
            let name = operator.name();
            let message = format!("`{name}` takes a list of two operands");
            return self.fail(body.at, message, format!("write \"{name}\": [A, B]"));
        };
        if operator == Operator::Matches {
            return self.regex_match(first, second, settings);
        }
        let left = self.checked_operand(operator, OperandSide::Left, first, settings);
        let right = self.checked_operand(operator, OperandSide::Right, second, settings)?;
        if operator == Operator::Between && is_reversed_period(&right) {
            let message = "this period ends before it starts, so no time is in it";
            self.warning(second.at, message, "swap the two");
        }
        let left = left?;
        self.check_comparison(operator, [first, second], [&left, &right]);
        let operands = [left.lower(first.at), right.lower(second.at)];
        self.charge(
            lowering::repeated_nodes(operator, &operands) * NODE_BYTES,
            first.at,
        )?;
        Some(lowering::comparison(operator, operands, settings.mode))
    }

    /// Reads `matches`, whose regex must be written out so that it can be compiled now.
    fn regex_match(
        &mut self,
        text: &Node,
        pattern: &Node,
        settings: ConditionSettings,
    ) -> Option<Expr> {
        let left = self.checked_operand(Operator::Matches, OperandSide::Left, text, settings);
        let regex = match self.literal_only(pattern, "a regex", settings)? {
            Value::Text(source) => self.regex(&source, Flavour::Rust, pattern.at),
            _ => self.mistyped(pattern, "a regex", "a string"),
        };
        let left = left?;
        if left.is_literal() {
            self.check_constant([text, pattern]);
        }
        let operands = [left.lower(text.at), regex?];
        Some(lowering::comparison(
            Operator::Matches,
            operands,
            settings.mode,
        ))
    }

    /// Reads an operand, and refuses a literal that `operator` could never compare. A variable is
    /// noted, so that the compiler can check its value in the same way.
    pub(super) fn checked_operand(
        &mut self,
        operator: Operator,
        side: OperandSide,
        node: &Node,
        settings: ConditionSettings,
    ) -> Option<Operand> {
        let operand = self.operand(node, settings)?;
        operand.each_path(&mut |path| {
            if path.root == Root::Vars && operator != Operator::Matches {
                self.variable_uses.push(VariableUse {
                    path: path.clone(),
                    operator,
                    side: side.index(),
                    is_item: matches!(operand, Operand::List(_)),
                    mode: settings.mode,
                });
            }
        });
        match objection(operator, side, &operand, settings.mode) {
            Some((message, hint)) => self.fail(node.at, message, hint),
            None => Some(operand),
        }
    }
}

/// Whether all of a string is `${defs.…}`, which is the JSON form's way to use a def.
fn is_reference_to_def(text: &str) -> bool {
    text.starts_with("${defs.") && text.find('}') == Some(text.len() - 1)
}

fn is_reversed_period(period: &Operand) -> bool {
    let Operand::Literal(Value::List(ends)) = period else {
        return false;
    };
    !ends
        .iter()
        .map(|end| time_from_value(end, false))
        .is_sorted()
}

/// Why `operand` could never make the test true or false, as a message and a hint.
fn objection(
    operator: Operator,
    side: OperandSide,
    operand: &Operand,
    mode: EvalMode,
) -> Option<(String, &'static str)> {
    let items = match operand {
        Operand::Literal(value)
        | Operand::Attr {
            default: Some(value),
            ..
        } => {
            return operator.objection(side.index(), value, mode);
        }
        Operand::Attr { .. } | Operand::Stepped { .. } => return None,
        Operand::List(items) => items,
    };
    let has_typed_items = match operator {
        Operator::Between => side == OperandSide::Right && items.len() == 2,
        Operator::InCidr => side == OperandSide::Right,
        _ => false,
    };
    if !has_typed_items {
        // All that is known is that it is a list, so an empty one stands in for it.
        return operator.objection(side.index(), &Value::List(Vec::new()), mode);
    }
    items.iter().find_map(|item| match item {
        Operand::Literal(value) => operator.objection_to_item(value, mode),
        _ => None,
    })
}
