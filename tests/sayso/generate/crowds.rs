//! Many rules on one type and action that differ only in the constants that they compare with.

use serde_json::{Value, json};

use super::{DEPARTMENTS, Generator, IDS, ROLES};

/// The same tests as a tree of CEL.
fn in_cel(tests: &[Value]) -> Value {
    let operand = |it: &Value| match (
        it.as_str().and_then(|text| text.strip_prefix('$')),
        it.as_array(),
    ) {
        (Some(path), _) => json!(["path", path]),
        (_, Some(items)) => json!(["list", ["literal", items[0]], ["literal", items[1]]]),
        _ => json!(["literal", it]),
    };
    let test = |test: &Value| match test.as_object().unwrap().iter().next().unwrap() {
        (_, Value::String(path)) => json!(["has", path[1..]]),
        (operator, sides) => json!([operator, operand(&sides[0]), operand(&sides[1])]),
    };
    json!({ "cel": tests.iter().map(test).reduce(|all, next| json!(["&&", all, next])) })
}

impl Generator {
    fn constant(&mut self, path: &str) -> Value {
        match path.rsplit('.').next().unwrap() {
            _ if self.cel_percent < 100 && self.chance(2) && path.contains("attrs") => {
                self.pick(&[json!("2"), json!(1), json!(true)])
            }
            "level" => self.pick(&[json!(1), json!(2), json!(2.5), json!(3)]),
            "locked" => json!(self.rng.bool()),
            "env" => json!(self.pick(&["prod", "Prod", "dev"])),
            "id" if path.contains("owner") => json!(self.pick(&["ana", "ben"])),
            "id" => json!(self.pick(&[&IDS[..], &["true", "y"]].concat())),
            _ => json!(self.pick(&[&DEPARTMENTS[..7], &["sales", "true"]].concat())),
        }
    }

    /// Adds a test of `path` to the rule's patterns, or to `tests`.
    fn equality(&mut self, (path, form): (&str, u8), rule: &mut Value, tests: &mut Vec<Value>) {
        let (attr, one, other) = (format!("${path}"), self.constant(path), self.constant(path));
        let keys: Vec<&str> = path.split('.').collect();
        match form {
            0 | 1 if keys.len() == 3 => {
                rule[keys[0]][keys[1]][keys[2]] = if form == 0 { one } else { json!([one, other]) }
            }
            0 | 1 => rule[keys[0]]["ids"] = json!([one, other][..=usize::from(form)]),
            2 => tests.push(json!({ "in": [attr, [one, other]] })),
            3 => tests.push(json!({ "==": [one, attr] })),
            4 if keys.len() > 2 => {
                tests.extend([json!({ "exists": attr }), json!({ "==": [attr, one] })])
            }
            _ => tests.push(json!({ "==": [attr, one] })),
        }
    }

    pub fn crowd(&mut self, id: &str) -> Value {
        let paths =
            ["dept", "level", "locked", "owner.id"].map(|key| format!("resource.attrs.{key}"));
        let others = [
            "subject.attrs.dept",
            "subject.attrs.level",
            "resource.tags.env",
            "resource.id",
        ];
        let paths: Vec<&str> = paths.iter().map(String::as_str).chain(others).collect();
        let shape: Vec<_> = (0..self.rng.u8(1..=4))
            .map(|_| (self.pick(&paths), self.rng.u8(..6)))
            .collect();
        let (is_cel, has_roles, denies) = (
            self.cel_percent == 100,
            self.chance(20),
            self.pick(&[0, 20, 100]),
        );
        let rule = |n| {
            let effect = if self.chance(denies) {
                "deny"
            } else {
                "permit"
            };
            let mut rule =
                json!({ "id": n, "effect": effect, "actions": ["*"], "resource": { "type": "*" } });
            let mut tests = Vec::new();
            shape
                .iter()
                .for_each(|test| self.equality(*test, &mut rule, &mut tests));
            tests.extend((!is_cel && self.chance(10)).then(|| self.test()));
            if !tests.is_empty() {
                rule["condition"] = if is_cel {
                    in_cel(&tests)
                } else {
                    json!({ "and": tests })
                };
            }
            self.maybe(&mut rule, "roles", if has_roles { 90 } else { 0 }, |it| {
                json!([it.pick(&ROLES[..2])])
            });
            rule
        };
        let rules: Value = (0..14).map(|n| format!("r{n}")).map(rule).collect();
        let mut policy = json!({ "id": id, "rules": rules, "strict_types": self.chance(25) });
        policy["algorithm"] =
            json!(self.pick(&["deny-overrides", "permit-overrides", "first-applicable"]));
        self.maybe(&mut policy, "missing", 25, |_| json!("lenient"));
        self.maybe(&mut policy, "mode", 10, |_| json!("guard"));
        policy
    }
}
