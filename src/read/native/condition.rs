//! Conditions.

use std::sync::Arc;

use regex_automata::meta;

use crate::model::{
    Condition, EvalMode, MAX_NESTING, Operand, Operator, Placed, Regex, Root, Value, Window, quoted, suggest,
    time_from_value,
};
use crate::read::Reader;
use crate::read::syntax::{Node, Shape};

const MAX_REGEX_BYTES: usize = 1 << 20;
const MAX_REGEX_SOURCE_BYTES: usize = 4096;

#[derive(Clone, Copy, Default)]
pub struct Scope {
    pub mode: EvalMode,
    /// Set for a relationship's own condition, which may read `rel.…` and may not ask about relationships.
    pub in_relationship: bool,
}

impl From<EvalMode> for Scope {
    fn from(mode: EvalMode) -> Self {
        Self { mode, in_relationship: false }
    }
}

pub fn operator_names() -> Vec<&'static str> {
    let comparisons = Operator::NAMES.iter().map(|(name, _)| *name);
    ["and", "or", "not"].into_iter().chain(comparisons).chain(["during", "exists", "rel"]).collect()
}

impl Reader<'_> {
    pub(super) fn condition(&mut self, node: &Node, scope: Scope) -> Option<Condition> {
        self.nested_condition(node, scope, 0)
    }

    fn nested_condition(&mut self, node: &Node, scope: Scope, depth: usize) -> Option<Condition> {
        let (name, body) = match (&node.shape, node.entries()) {
            (Shape::Bool(flag), _) => return Some(Condition::Constant(*flag)),
            (_, Some([(name, body)])) => (name, body),
            (_, Some([(first, _), (second, _), ..])) => {
                let message =
                    format!("a condition has one operator, but here are {} and {}", quoted(first), quoted(second));
                return self.fail(second.at, message, "join them: {and: [{…}, {…}]}");
            }
            (_, Some([])) => return self.fail(node.at, "a condition is empty", "write a test, or remove it"),
            _ => return self.mistyped(node, "a condition", "a map with one operator"),
        };
        match name.as_str() {
            "and" | "or" | "not" if depth == MAX_NESTING => self.fail(
                name.at,
                format!("a condition nests deeper than the limit of {MAX_NESTING} levels"),
                "flatten it",
            ),
            "not" => Some(Condition::Not(Box::new(self.nested_condition(body, scope, depth + 1)?))),
            "and" | "or" => {
                self.not_empty(node, name);
                let items = self.list(body, &quoted(name));
                let parts = items.iter().filter_map(|item| self.nested_condition(item, scope, depth + 1)).collect();
                Some(if name.item == "and" { Condition::And(parts) } else { Condition::Or(parts) })
            }
            "exists" => match self.operand(body, scope)? {
                attr @ Operand::Attr { .. } => Some(Condition::Exists(Box::new(attr))),
                _ => self.fail(body.at, "`exists` needs a reference", "write exists: \"${resource.attrs.KEY}\""),
            },
            "during" => {
                let clock = body.get("at").and_then(|at| match self.operand(at, scope)? {
                    Operand::Attr { path, default: None } if path.root == Root::Context => Some(path.item),
                    _ => self.fail(at.at, "`at` must be a reference into the context", "write at: \"${context.time}\""),
                });
                let window = Window { clock, ..self.window(body, "`during`", &["at"], scope.mode)? };
                Some(Condition::During(Box::new(Placed::new(window, body.at))))
            }
            "rel" if scope.in_relationship => {
                self.fail(name.at, "a relationship's condition cannot use `rel`", "combine relations in the model")
            }
            "rel" => Some(Condition::Related(Box::new(self.related(body, scope)?))),
            other => match Operator::NAMES.iter().find(|(known, _)| *known == other) {
                Some((_, operator)) => self.comparison(*operator, body, scope),
                None => {
                    // `=` is as near to `!=` as to `==`.
                    let hint = suggest(if other == "=" { "==" } else { other }, &operator_names());
                    self.fail(name.at, format!("unknown operator {}", quoted(other)), hint)
                }
            },
        }
    }

    fn comparison(&mut self, operator: Operator, body: &Node, scope: Scope) -> Option<Condition> {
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
            let regex = self.regex(second, scope);
            if left.as_ref().is_some_and(Operand::is_literal) {
                self.check_constant([first, second]);
            }
            return Some(Condition::Matches(Box::new(left?), regex?));
        }
        let right = self.checked_operand(operator, 1, second, scope);
        if let (Operator::Between, Some(Operand::Literal(Value::List(ends)))) = (operator, &right)
            && !ends.iter().map(|end| time_from_value(end, false)).is_sorted()
        {
            self.warning(second.at, "this period ends before it starts, so no time is in it", "swap the two");
        }
        let operands = [left?, right?];
        self.check_comparison(operator, [first, second], operands.each_ref());
        Some(Condition::Compare(operator, Box::new(operands)))
    }

    pub(super) fn checked_operand(
        &mut self,
        operator: Operator,
        side: usize,
        node: &Node,
        scope: Scope,
    ) -> Option<Operand> {
        let operand = self.operand(node, scope)?;
        let objection = match &operand {
            Operand::Literal(value) | Operand::Attr { default: Some(value), .. } => {
                operator.objection(side, value, scope.mode)
            }
            Operand::Attr { .. } => None,
            Operand::List(items) if operator == Operator::Between && items.len() != 2 => {
                operator.objection(side, &Value::List(Vec::new()), scope.mode)
            }
            Operand::List(items) if matches!((operator, side), (Operator::Between | Operator::InCidr, 1)) => {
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

    fn regex(&mut self, node: &Node, scope: Scope) -> Option<Regex> {
        let Value::Text(source) = self.literal_only(node, "a regex", scope)? else {
            return self.mistyped(node, "a regex", "a string");
        };
        self.check_regex(&source, node.at);
        if let Some(known) = self.regexes.get(&source) {
            return Some(known.clone());
        }
        if source.len() > MAX_REGEX_SOURCE_BYTES {
            let message = format!("a regex is longer than the limit of {MAX_REGEX_SOURCE_BYTES} bytes");
            return self.fail(node.at, message, "for a long list of choices use `in`");
        }
        self.charge(0, node.at)?;
        let config = meta::Config::new().nfa_size_limit(Some(MAX_REGEX_BYTES)).hybrid_cache_capacity(256 << 10);
        let compiled = match meta::Builder::new().configure(config).build(&source) {
            Ok(compiled) => Arc::new(compiled),
            Err(error) => {
                let cause = error.syntax_error().map(ToString::to_string);
                let hint = cause.as_deref().and_then(|cause| cause.rsplit("error: ").next());
                let hint = hint.unwrap_or("it passes the limit of 1 MiB when compiled; use [a-z0-9_] in place of \\w");
                return self.fail(node.at, format!("invalid regex {}", quoted(&source)), hint);
            }
        };
        self.expansion += compiled.memory_usage();
        let regex = Regex { pattern: source.as_str().into(), compiled };
        self.regexes.insert(source, regex.clone());
        Some(regex)
    }
}
