//! Holding expressions to what the directory declares: its variables, its defs and its catalogue.

use super::catalogue::Entries;
use super::findings::Findings;
use crate::expr::{Declarations, Shape, TypeChecker};
use crate::model::{Expr, File, HashMap, Kind, Path, Root, Value};

pub type Vars<'a> = HashMap<&'a str, &'a Value>;

pub fn var<'a>(vars: &Vars<'a>, path: &Path) -> Option<&'a Value> {
    let (name, keys) = path.keys.split_first().filter(|_| path.root == Root::Vars)?;
    vars.get(name.as_str())?.at(keys)
}

pub struct Scope<'a, 's> {
    pub vars: &'s Vars<'a>,
    /// Those of the types that the rule is for.
    pub entries: &'s Entries<'a>,
    pub findings: &'s mut Findings,
}

impl<'a> Scope<'a, '_> {
    pub fn check(&mut self, expr: &Expr, is_condition: bool, file: &File) -> Shape {
        expr.each_path(&mut |path, at| {
            self.entries.check_path(path, at, file, self.findings);
            if path.root == Root::Vars && !path.is_whole_map() && var(self.vars, path).is_none() {
                let (name, known) = (path.keys.join("."), self.vars.keys().copied());
                self.findings.undefined(file, at, "undefined variable", &name, known, "define it under `vars`");
            }
        });
        if !expr.any(&|part| part.is_typed) {
            return Shape::ANY;
        }
        let mut checker = TypeChecker::new(self);
        let shape = if is_condition { checker.condition(expr) } else { checker.shape(expr) };
        for mistake in checker.mistakes {
            self.findings.error(file, mistake.at, || (mistake.message, mistake.hint));
        }
        shape
    }
}

impl<'a> Declarations<'a> for Scope<'a, '_> {
    fn var(&self, path: &Path) -> Option<&'a Value> {
        var(self.vars, path)
    }

    fn kind(&self, attribute: &str) -> Option<Kind> {
        self.entries.kind(attribute)
    }

    fn def(&mut self, _: &str) -> Shape {
        Shape::ANY
    }
}
