//! Holding expressions to what the directory declares: its variables, its defs and its catalogue.

use std::cell::RefCell;

use super::catalogue::Entries;
use super::defs::Defs;
use super::findings::Findings;
use crate::expr::{Declarations, Shape, Type, TypeChecker};
use crate::model::collections::HashMap;
use crate::model::data::Mapping;
use crate::model::expr::{Expr, Function, Op, Path, Root};
use crate::model::file::File;
use crate::model::value::{Kind, Value};

pub type Vars<'a> = HashMap<&'a str, &'a Value>;

pub fn var<'a>(vars: &Vars<'a>, path: &Path) -> Option<&'a Value> {
    let (name, keys) = path
        .keys
        .split_first()
        .filter(|_| path.root == Root::Vars)?;
    vars.get(name.as_str())?.at(keys)
}

pub struct Scope<'a, 's> {
    pub vars: &'s Vars<'a>,
    /// Those of the types that the rule is for.
    pub entries: &'s Entries<'a>,
    pub findings: &'s mut Findings,
    pub defs: &'s Defs<'a>,
    /// A def is checked once for each list of types that a rule uses it with.
    pub checked: &'s RefCell<CheckedDefs<'a>>,
}

pub type CheckedDefs<'a> = HashMap<(Vec<&'a str>, &'a str), Shape>;

impl<'a> Scope<'a, '_> {
    pub fn check(&mut self, expr: &Expr, is_condition: bool, file: &File) -> Shape {
        expr.each_path(&mut |path, at| {
            self.entries.check_path(path, at, file, self.findings);
            if path.root == Root::Vars && !path.is_whole_map() && var(self.vars, path).is_none() {
                let (name, known) = (path.keys.join("."), self.vars.keys().copied());
                self.findings.undefined(
                    file,
                    at,
                    "undefined variable",
                    &name,
                    known,
                    "define it under `vars`",
                );
            }
        });
        let mut needs_check = false;
        expr.walk(&mut |part| {
            needs_check |= part.is_typed || matches!(part.op, Op::Def(..));
            if let Some((Function::In, [key, whole])) = part.as_call().filter(|_| part.is_typed)
                && let (Some(name), Some(map)) =
                    (key.as_value().and_then(Value::as_str), whole.as_path())
                && map.is_whole_map()
            {
                self.entries
                    .check_path(&map.child(name), key.at, file, self.findings);
            }
            if let Op::Def(name, _) = &part.op
                && self.defs.get(name).is_none()
            {
                let known = self.defs.ordered.iter().map(|def| def.name.as_str());
                self.findings.undefined(
                    file,
                    part.at,
                    "unknown def",
                    name,
                    known,
                    "define it under `defs`",
                );
            }
        });
        if !needs_check {
            return Shape::ANY;
        }
        let mut checker = TypeChecker::new(self);
        let shape = if is_condition {
            checker.condition(expr)
        } else {
            checker.shape(expr)
        };
        for mistake in checker.mistakes {
            self.findings
                .error(file, mistake.at, || (mistake.message, mistake.hint));
        }
        shape
    }

    pub fn check_mapping(&mut self, Mapping { target, value }: &Mapping, file: &File) {
        let wanted = match target.root {
            Root::SubjectRoles | Root::SubjectGroups => Type::List,
            root if root.is_always_text() => Type::Text,
            _ => Type::Any,
        };
        self.entries
            .check_path(target, value.at, file, self.findings);
        let wanted = match &target.keys[..] {
            [key] if target.root == Root::ResourceAttrs => {
                self.entries.kind(key).map_or(wanted, Type::from)
            }
            _ => wanted,
        };
        let found = self.check(value, false, file).own;
        if !found.meets(wanted) {
            let message = format!(
                "`{target}` is {}, but `{}` is {}",
                wanted.describe(),
                value.printed(80),
                found.describe()
            );
            let hint =
                "convert it with string(…), int(…) or bool(…), or make a list with […] or split(…)";
            self.findings
                .error(file, value.at, || (message, hint.to_owned()));
        }
    }
}

impl<'a> Declarations<'a> for Scope<'a, '_> {
    fn var(&self, path: &Path) -> Option<&'a Value> {
        var(self.vars, path)
    }

    fn kind(&self, attribute: &str) -> Option<Kind> {
        self.entries.kind(attribute)
    }

    fn def(&mut self, name: &str) -> Shape {
        let Some(def) = self.defs.get(name).filter(|def| def.is_sound()) else {
            return Shape::ANY;
        };
        let key = (self.entries.names.clone(), def.name.as_str());
        if let Some(shape) = self.checked.borrow().get(&key) {
            return *shape;
        }
        let shape = self.check(def.body, false, def.file);
        self.checked.borrow_mut().insert(key, shape);
        shape
    }
}
