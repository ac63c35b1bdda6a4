//! Patterns on ids, attributes, tags and membership, and wildcards on actions and types.

use super::Operand;
use super::condition::Scope;
use super::operand::LITERAL_KEY;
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

/// The test that an attribute is present, and is one of the choices.
fn is_among(attr: Expr, choices: Vec<Choice>, mode: EvalMode) -> Expr {
    let root = attr.as_path().map(|path| path.root);
    let is_strict = mode.strict_types
        && matches!(
            root,
            Some(Root::SubjectAttrs | Root::ResourceAttrs | Root::Membership)
        );
    let (function, at) = (
        if is_strict {
            Function::FitsStrictly
        } else {
            Function::Fits
        },
        attr.at,
    );
    let (mut literals, mut tests) = (Vec::new(), Vec::new());
    for choice in choices {
        match choice {
            Choice::Literal(value, text) => literals.push((value, text)),
            Choice::Reference(wanted) if mode.lenient && wanted.op != Op::OrElse => {
                let none = Expr::literal(Value::List(Vec::new()), at);
                tests.push(Expr::call(
                    function,
                    [attr.clone(), Expr::over(Op::OrElse, [wanted, none])],
                ));
            }
            Choice::Reference(wanted) => tests.push(Expr::call(function, [attr.clone(), wanted])),
        }
    }
    if is_strict && !literals.is_empty() {
        let mut values: Vec<Value> = literals.into_iter().map(|(value, _)| value).collect();
        let wanted = if values.len() == 1 {
            values.remove(0)
        } else {
            Value::List(values)
        };
        tests.insert(
            0,
            Expr::call(function, [attr.clone(), Expr::literal(wanted, at)]),
        );
    } else if !literals.is_empty() {
        tests.insert(0, build::one_of(attr.clone(), literals));
    }
    let fits = Expr::joined(Op::Any, tests, at);
    if root == Some(Root::SubjectId) {
        fits
    } else {
        Expr::over(Op::All, [build::exists(attr), fits])
    }
}

/// The test that an attribute is a map in which each of `keys` holds.
fn has_keys(attr: Expr, mut keys: Vec<Expr>) -> Expr {
    let at = attr.at;
    keys.extend(keys.is_empty().then(|| build::exists(attr.clone())));
    let shape = Expr::call(Function::IsMap, [attr]);
    Expr::over(
        Op::If,
        [
            shape,
            Expr::joined(Op::All, keys, at),
            Expr::literal(Value::Bool(false), at),
        ],
    )
}

/// Whether a map is an operand, and not a pattern on keys.
fn is_operand(node: &Node) -> bool {
    node.get("attr")
        .and_then(Node::as_str)
        .is_some_and(|path| path.contains('.') || starts_like_path(path))
        || node.has(LITERAL_KEY)
}

impl Reader<'_> {
    pub(super) fn globs(&mut self, node: Option<&Node>, kind: Root) -> Few<Placed<Glob>> {
        node.map(Node::items)
            .unwrap_or_default()
            .iter()
            .filter_map(|item| self.glob(item, kind))
            .collect()
    }

    fn glob(&mut self, node: &Node, kind: Root) -> Option<Placed<Glob>> {
        let name = self.name(node, kind.noun())?;
        let name = if name.item == "*" {
            name
        } else {
            self.literal(name, kind.noun())?
        };
        self.mention(kind, &name, name.at);
        Glob::parse(&name)
            .map(|glob| Placed::new(glob, node.at))
            .or_else(|| {
                let hint = "`*` stands alone, or at the end after `:` or `.`, as in `org:*`";
                self.fail(
                    node.at,
                    format!("a misplaced `*` in {}", quoted(&name)),
                    hint,
                )
            })
    }

    /// One test for each key of `node`, below `parent`.
    pub(super) fn key_patterns(&mut self, node: &Node, parent: &Path, mode: EvalMode) -> Vec<Expr> {
        let mut entries = self.entries(
            node,
            &format!("the pattern on {}", quoted(&parent.to_string())),
        );
        // Each test below carries the whole path, here and once more when it is compiled.
        let path_bytes: usize = parent
            .keys
            .iter()
            .map(|key| key.len() + size_of_val(key))
            .sum();
        if self
            .charge(2 * path_bytes * entries.len(), node.at)
            .is_none()
        {
            entries = &[];
        }
        for (key, _) in entries.iter().filter(|_| parent.keys.is_empty()) {
            self.mention(parent.root, key, key.at);
            if parent.root != Root::Tags {
                self.check_indented_attr(key);
            }
        }
        if parent.root != Root::Tags {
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

    /// A request that lacks the value does not match.
    pub(super) fn pattern(
        &mut self,
        node: &Node,
        path: Placed<Path>,
        mode: EvalMode,
    ) -> Option<Expr> {
        if path.root.takes_keys() && node.items().is_empty() {
            return self.fail(
                node.at,
                "a pattern is an empty list",
                "it would match nothing; name at least one value",
            );
        }
        let attr = Expr::attr(path.item.clone(), path.at);
        if node.entries().is_none() || is_operand(node) {
            if path.root.takes_keys() {
                self.check_keys(&path, &path.to_string(), path.at);
                self.check_choices(node, &path);
            }
            let choices: Vec<Choice> = node
                .items()
                .iter()
                .filter_map(|item| self.choice(item, &path))
                .collect();
            let references = choices
                .iter()
                .filter(|choice| matches!(choice, Choice::Reference(_)))
                .count();
            self.charge(
                2 * references
                    * path
                        .keys
                        .iter()
                        .map(|key| key.len() + size_of_val(key))
                        .sum::<usize>(),
                node.at,
            )?;
            let test = is_among(attr, choices, mode);
            self.check_tests(&test);
            Some(test)
        } else if path.root.takes_keys() && path.root != Root::Tags {
            Some(has_keys(attr, self.key_patterns(node, &path, mode)))
        } else {
            self.mistyped(
                node,
                &format!("the pattern on `{}`", path.item),
                "a string, a list or a reference",
            )
        }
    }

    fn choice(&mut self, node: &Node, path: &Path) -> Option<Choice> {
        let operand = self.operand(node, Scope::default())?;
        match node.as_name().filter(|_| operand.is_literal()) {
            Some(value) if path.root.takes_keys() => self.check_pattern_value(value, node.at),
            Some(id) => self.mention(path.root, id, node.at),
            None => {}
        }
        match operand {
            Operand::Attr {
                path: ref reference,
                ..
            } => {
                self.mention_variable(path, reference);
                Some(Choice::Reference(operand.lower(node.at)))
            }
            Operand::Literal(Value::Text(id))
                if !path.root.takes_keys() && matches!(id.as_str(), "" | "*") =>
            {
                self.fail(
                    node.at,
                    format!("{} cannot stand as an id", quoted(&id)),
                    "leave the key out to mean every id",
                )
            }
            Operand::Literal(Value::Text(text)) => {
                Some(Choice::Literal(Value::Text(text.clone()), text))
            }
            Operand::Literal(value) if let Some(text) = node.as_scalar_text() => {
                let is_always_text = path.root.is_always_text();
                Some(Choice::Literal(
                    if is_always_text { text.into() } else { value },
                    text.into(),
                ))
            }
            _ => self.mistyped(
                node,
                &format!("a choice for `{path}`"),
                "a string, a number, a boolean or a reference",
            ),
        }
    }
}
