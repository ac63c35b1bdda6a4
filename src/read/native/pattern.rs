//! Patterns on ids, attributes, tags and membership, and wildcards on actions and types.
//!
//! A pattern lists the values that match. `attrs: {state: [open, draft]}` becomes the test that
//! `resource.attrs.state` is present, and is one of the two. So a request that lacks the attribute
//! does not match, where a condition would be unknown. A map is a pattern on its keys.

use super::operand::{LITERAL_KEY, Operand};
use super::settings::ConditionSettings;
use crate::expr::build;
use crate::model::expr::{EvalMode, Expr, Function, Op, Path, Root};
use crate::model::policy::{Few, Glob};
use crate::model::source::Placed;
use crate::model::text::{Text, quoted};
use crate::model::value::Value;
use crate::read::path::starts_like_path;
use crate::read::reader::Reader;
use crate::read::syntax::Node;

/// One of the values that a pattern accepts.
enum Choice {
    /// With its text as typed, so that `0123` and `1.10` stay what they are.
    Literal(Value, Text),
    Reference(Expr),
}

impl Reader<'_> {
    /// Actions or types, each of which may be `*` or end in it: a list, or one alone.
    pub(super) fn globs(&mut self, node: Option<&Node>, kind: Root) -> Few<Placed<Glob>> {
        let items = node.map(Node::items).unwrap_or_default();
        items
            .iter()
            .filter_map(|item| self.glob(item, kind))
            .collect()
    }

    fn glob(&mut self, node: &Node, kind: Root) -> Option<Placed<Glob>> {
        let mut name = self.name(node, kind.noun())?;
        if name.item != "*" {
            name = self.literal(name, kind.noun())?;
        }
        self.mention(kind, &name, name.at);
        let Some(glob) = Glob::parse(&name) else {
            let message = format!("a misplaced `*` in {}", quoted(&name));
            let hint = "`*` stands alone, or at the end after `:` or `.`, as in `org:*`";
            return self.fail(node.at, message, hint);
        };
        Some(Placed::new(glob, node.at))
    }

    /// Reads a map of patterns on the keys below `parent`. Returns one test for each key.
    pub(super) fn key_patterns(&mut self, node: &Node, parent: &Path, mode: EvalMode) -> Vec<Expr> {
        let entries = node.entries().unwrap_or_else(|| {
            self.entries(
                node,
                &format!("the pattern on {}", quoted(&parent.to_string())),
            )
        });
        if self
            .charge(bytes_per_test(parent) * entries.len(), node.at)
            .is_none()
        {
            return Vec::new();
        }
        // A tag may be named anything.
        let checks_keys = parent.root != Root::Tags;
        if parent.keys.is_empty() {
            for (key, _) in entries {
                self.mention(parent.root, key, key.at);
                if checks_keys {
                    self.check_indented_attr(key);
                }
            }
        }
        if checks_keys {
            for (key, _) in entries {
                self.check_pattern_key(key, parent);
            }
        }
        entries
            .iter()
            .filter_map(|(key, value)| {
                self.pattern(value, Placed::new(parent.child(key), key.at), mode)
            })
            .collect()
    }

    /// Reads the pattern on the value at `path`, as a test.
    pub(super) fn pattern(
        &mut self,
        node: &Node,
        path: Placed<Path>,
        mode: EvalMode,
    ) -> Option<Expr> {
        if path.root.takes_keys() && node.items().is_empty() {
            let hint = "it would match nothing; name at least one value";
            return self.fail(node.at, "a pattern is an empty list", hint);
        }
        if !node.is_map() || is_operand(node) {
            return self.pattern_of_choices(node, path, mode);
        }
        let may_hold_map = path.root.takes_keys() && path.root != Root::Tags;
        if !may_hold_map {
            let what = format!("the pattern on `{}`", path.item);
            return self.mistyped(node, &what, "a string, a list or a reference");
        }
        let tests = self.key_patterns(node, &path, mode);
        Some(is_map_where(Expr::attr(path.item, path.at), tests))
    }

    /// Reads one value, or a list of which any will do.
    fn pattern_of_choices(
        &mut self,
        node: &Node,
        path: Placed<Path>,
        mode: EvalMode,
    ) -> Option<Expr> {
        if path.root.takes_keys() {
            self.check_keys(&path, &path.to_string(), path.at);
            self.check_choices(node, &path);
        }
        let choices: Vec<Choice> = node
            .items()
            .iter()
            .filter_map(|item| self.choice(item, &path))
            .collect();
        // Each reference needs a test of its own.
        let references = choices
            .iter()
            .filter(|choice| matches!(choice, Choice::Reference(_)))
            .count();
        self.charge(references * bytes_per_test(&path), node.at)?;
        let test = is_among(Expr::attr(path.item, path.at), choices, mode);
        self.check_tests(&test);
        Some(test)
    }

    fn choice(&mut self, node: &Node, path: &Path) -> Option<Choice> {
        let operand = self.operand(node, ConditionSettings::default())?;
        let is_id = !path.root.takes_keys();
        if operand.is_literal()
            && let Some(text) = node.as_name()
        {
            if is_id {
                self.mention(path.root, text, node.at);
            } else {
                self.check_pattern_value(text, node.at);
            }
        }
        match operand {
            Operand::Attr {
                path: ref reference,
                ..
            } => {
                self.mention_variable(path, reference);
                Some(Choice::Reference(operand.lower(node.at)))
            }
            Operand::Literal(Value::Text(id)) if is_id && matches!(id.as_str(), "" | "*") => {
                let message = format!("{} cannot stand as an id", quoted(&id));
                self.fail(node.at, message, "leave the key out to mean every id")
            }
            Operand::Literal(Value::Text(text)) => {
                Some(Choice::Literal(Value::Text(text.clone()), text))
            }
            Operand::Literal(value) if let Some(text) = node.as_scalar_text() => {
                let value = if path.root.is_always_text() {
                    text.into()
                } else {
                    value
                };
                Some(Choice::Literal(value, text.into()))
            }
            _ => {
                let wanted = "a string, a number, a boolean or a reference";
                self.mistyped(node, &format!("a choice for `{path}`"), wanted)
            }
        }
    }
}

/// Whether a map is an operand, and not a pattern on keys.
fn is_operand(node: &Node) -> bool {
    let is_reference = node
        .str_of("attr")
        .is_some_and(|path| path.contains('.') || starts_like_path(path));
    is_reference || node.has(LITERAL_KEY)
}

/// What the keys of `path` take in each test of it. A test carries the whole path, here and once
/// more when it is compiled.
fn bytes_per_test(path: &Path) -> usize {
    let bytes: usize = path
        .keys
        .iter()
        .map(|key| key.len() + size_of_val(key))
        .sum();
    2 * bytes
}

/// The test that an attribute is present, and is one of the choices. The literals come first, all
/// in one test.
fn is_among(attr: Expr, choices: Vec<Choice>, mode: EvalMode) -> Expr {
    let at = attr.at;
    let root = attr.as_path().map(|path| path.root);
    let has_types = matches!(
        root,
        Some(Root::SubjectAttrs | Root::ResourceAttrs | Root::Membership)
    );
    let is_strict = mode.strict_types && has_types;
    let function = if is_strict {
        Function::FitsStrictly
    } else {
        Function::Fits
    };
    let fits = |wanted| Expr::call(function, [attr.clone(), wanted]);

    let mut literals = Vec::new();
    let mut tests = Vec::new();
    for choice in choices {
        match choice {
            Choice::Literal(value, text) => literals.push((value, text)),
            // In a lenient policy, an absent reference stands for no values, and matches nothing.
            Choice::Reference(wanted) if mode.lenient && wanted.op != Op::OrElse => {
                let no_values = Expr::literal(Value::List(Vec::new()), at);
                tests.push(fits(Expr::over(Op::OrElse, [wanted, no_values])));
            }
            Choice::Reference(wanted) => tests.push(fits(wanted)),
        }
    }
    if !literals.is_empty() {
        let test = if is_strict {
            fits(Expr::literal(one_or_list(literals), at))
        } else {
            build::one_of(attr.clone(), literals)
        };
        tests.insert(0, test);
    }
    let any_fits = Expr::joined(Op::Any, tests, at);
    // A subject always has an id.
    if root == Some(Root::SubjectId) {
        return any_fits;
    }
    Expr::over(Op::All, [build::exists(attr), any_fits])
}

fn one_or_list(literals: Vec<(Value, Text)>) -> Value {
    let mut values: Vec<Value> = literals.into_iter().map(|(value, _)| value).collect();
    if values.len() == 1 {
        values.remove(0)
    } else {
        Value::List(values)
    }
}

/// The test that an attribute is a map for which all of `tests` hold.
fn is_map_where(attr: Expr, mut tests: Vec<Expr>) -> Expr {
    let at = attr.at;
    if tests.is_empty() {
        tests.push(build::exists(attr.clone()));
    }
    let is_map = Expr::call(Function::IsMap, [attr]);
    let all_hold = Expr::joined(Op::All, tests, at);
    let no = Expr::literal(Value::Bool(false), at);
    Expr::over(Op::If, [is_map, all_hold, no])
}
