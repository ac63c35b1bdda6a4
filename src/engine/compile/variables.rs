//! The directory's `vars`, and checking their values against the places where they are used.
//!
//! A reader judges a constant where it stands, but a variable may be defined in another file. So it
//! notes each use, and those are judged here.

use super::findings::Findings;
use crate::expr::suspect::Comparison;
use crate::model::collections::{HashMap, HashSet};
use crate::model::expr::{Expr, Path, Root, VariableUse};
use crate::model::file::File;
use crate::model::slips::SlipCode;
use crate::model::value::Value;

/// The variables of all files, by name.
pub struct Variables<'a>(HashMap<&'a str, &'a Value>);

impl<'a> Variables<'a> {
    pub fn of(files: impl Iterator<Item = &'a File>) -> Self {
        let vars = files.flat_map(|file| &file.data.vars);
        Self(vars.map(|(name, value)| (name.as_str(), value)).collect())
    }

    pub fn get(&self, name: &str) -> Option<&'a Value> {
        self.0.get(name).copied()
    }

    /// The value at a path such as `vars.limits.daily`. `None` for a path under any other root.
    pub fn at(&self, path: &Path) -> Option<&'a Value> {
        if path.root != Root::Vars {
            return None;
        }
        let (name, keys) = path.keys.split_first()?;
        self.get(name)?.at(keys)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.0.keys().copied()
    }
}

/// A variable may be large and used in many places, so each use and each test is judged once.
#[derive(Default)]
pub struct VariableChecker<'a> {
    judged_uses: HashSet<&'a VariableUse>,
    judged_tests: HashSet<&'a Expr>,
}

impl<'a> VariableChecker<'a> {
    pub fn check_file(
        &mut self,
        variables: &Variables<'_>,
        file: &'a File,
        findings: &mut Findings,
    ) {
        for usage in &file.variable_uses {
            if let Some(value) = variables.at(&usage.path)
                && *value != Value::Null
                && self.judged_uses.insert(usage)
            {
                check_use(usage, value, file, findings);
            }
        }
        for test in &file.variable_tests {
            if self.judged_tests.insert(test) {
                check_test(test, variables, file, findings);
            }
        }
    }
}

/// Reports a value that its operator cannot take.
fn check_use(usage: &VariableUse, value: &Value, file: &File, findings: &mut Findings) {
    let objection = if usage.is_item {
        usage.operator.objection_to_item(value, usage.mode)
    } else {
        usage.operator.objection(usage.side, value, usage.mode)
    };
    if let Some((message, hint)) = objection {
        let message = format!("{message}, from `{}`", usage.path.item);
        findings.error(file, usage.path.at, message, hint);
    }
}

/// Reports the slips that a comparison would have if its variable were written out.
fn check_test(test: &Expr, variables: &Variables<'_>, file: &File, findings: &mut Findings) {
    let Some(comparison) = Comparison::of(test) else {
        return;
    };
    let Some(value) = comparison
        .constant
        .as_path()
        .and_then(|path| variables.at(path))
    else {
        return;
    };
    for slip in &comparison.slips(value, comparison.constant) {
        // A stray character has been reported where the variable is written.
        if slip.code != SlipCode::StrayCharacter || comparison.is_regex() {
            findings.slip(file, slip);
        }
    }
}
