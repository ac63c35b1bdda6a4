//! Many rules on one type and action that differ only in the constants that they compare with.
//!
//! The engine finds such rules through an index on those constants, and must leave out none that
//! matters.

use serde_json::{Value, json};

use super::generator::Generator;
use super::world::{ALGORITHMS, DEPARTMENTS, IDS, ROLES};

const RULES: usize = 14;
const PATHS: [&str; 8] = [
    "resource.attrs.dept",
    "resource.attrs.level",
    "resource.attrs.locked",
    "resource.attrs.owner.id",
    "subject.attrs.dept",
    "subject.attrs.level",
    "resource.tags.env",
    "resource.id",
];

/// The ways in which a rule can say that an attribute equals a constant.
#[derive(Clone, Copy)]
enum Form {
    Pattern,
    /// A pattern that lists two constants.
    PatternOfTwo,
    In,
    ConstantFirst,
    ExistsThenEquals,
    Equals,
}

const FORMS: [Form; 6] = [
    Form::Pattern,
    Form::PatternOfTwo,
    Form::In,
    Form::ConstantFirst,
    Form::ExistsThenEquals,
    Form::Equals,
];

/// What the rules of one policy have in common.
struct Template {
    /// The attributes that every rule tests, and how.
    equalities: Vec<(&'static str, Form)>,
    roles_percent: u8,
    deny_percent: u8,
}

impl Generator {
    pub fn policy_of_similar_rules(&mut self, id: &str) -> Value {
        let template = Template {
            equalities: (0..self.rng.u8(1..=4))
                .map(|_| (self.pick(&PATHS), FORMS[usize::from(self.rng.u8(..6))]))
                .collect(),
            roles_percent: if self.chance(20) { 90 } else { 0 },
            deny_percent: self.pick(&[0, 20, 100]),
        };
        let rules: Value = (0..RULES)
            .map(|n| self.similar_rule(format!("r{n}"), &template))
            .collect();
        let mut policy = json!({ "id": id, "rules": rules, "strict_types": self.chance(25) });
        policy["algorithm"] = json!(self.pick(&ALGORITHMS[..3]));
        self.maybe(&mut policy, "missing", 25, |_| json!("lenient"));
        self.maybe(&mut policy, "mode", 10, |_| json!("guard"));
        policy
    }

    fn similar_rule(&mut self, id: String, template: &Template) -> Value {
        let is_cel = self.cel_percent == 100;
        let effect = if self.chance(template.deny_percent) {
            "deny"
        } else {
            "permit"
        };
        let mut rule =
            json!({ "id": id, "effect": effect, "actions": ["*"], "resource": { "type": "*" } });
        let mut tests = Vec::new();
        for &(path, form) in &template.equalities {
            self.add_equality(path, form, &mut rule, &mut tests);
        }
        if !is_cel && self.chance(10) {
            tests.push(self.test());
        }
        if !tests.is_empty() {
            rule["condition"] = if is_cel {
                all_in_cel(&tests)
            } else {
                json!({ "and": tests })
            };
        }
        self.maybe(&mut rule, "roles", template.roles_percent, |this| {
            json!([this.pick(&ROLES[..2])])
        });
        rule
    }

    /// Adds a test of `path` to the rule's patterns, or to `tests`.
    fn add_equality(&mut self, path: &str, form: Form, rule: &mut Value, tests: &mut Vec<Value>) {
        let attr = format!("${path}");
        let one = self.constant(path);
        let other = self.constant(path);
        let keys: Vec<&str> = path.split('.').collect();
        match (form, &keys[..]) {
            (Form::Pattern, &[side, part, key]) => rule[side][part][key] = one,
            (Form::PatternOfTwo, &[side, part, key]) => rule[side][part][key] = json!([one, other]),
            (Form::Pattern, _) => rule[keys[0]]["ids"] = json!([one]),
            (Form::PatternOfTwo, _) => rule[keys[0]]["ids"] = json!([one, other]),
            (Form::In, _) => tests.push(json!({ "in": [attr, [one, other]] })),
            (Form::ConstantFirst, _) => tests.push(json!({ "==": [one, attr] })),
            (Form::ExistsThenEquals, _) if keys.len() > 2 => {
                tests.push(json!({ "exists": attr }));
                tests.push(json!({ "==": [attr, one] }));
            }
            (Form::ExistsThenEquals | Form::Equals, _) => tests.push(json!({ "==": [attr, one] })),
        }
    }

    /// A value to compare `path` with, which is now and then of the wrong kind.
    fn constant(&mut self, path: &str) -> Value {
        if self.cel_percent < 100 && self.chance(2) && path.contains("attrs") {
            return self.pick(&[json!("2"), json!(1), json!(true)]);
        }
        match path.rsplit('.').next().unwrap() {
            "level" => self.pick(&[json!(1), json!(2), json!(2.5), json!(3)]),
            "locked" => json!(self.rng.bool()),
            "env" => json!(self.pick(&["prod", "Prod", "dev"])),
            "id" if path.contains("owner") => json!(self.pick(&["ana", "ben"])),
            "id" => json!(self.pick(&[&IDS[..], &["true", "y"]].concat())),
            _ => json!(self.pick(&[&DEPARTMENTS[..7], &["sales", "true"]].concat())),
        }
    }
}

/// The conjunction of the tests, as a tree of CEL.
fn all_in_cel(tests: &[Value]) -> Value {
    let tree = tests
        .iter()
        .map(test_in_cel)
        .reduce(|all, next| json!(["&&", all, next]));
    json!({ "cel": tree })
}

fn test_in_cel(test: &Value) -> Value {
    if let Some(reference) = test["exists"].as_str() {
        return json!(["has", reference[1..]]);
    }
    let (operator, sides) = test.as_object().unwrap().iter().next().unwrap();
    json!([
        operator,
        operand_in_cel(&sides[0]),
        operand_in_cel(&sides[1])
    ])
}

fn operand_in_cel(operand: &Value) -> Value {
    if let Some(path) = operand.as_str().and_then(|text| text.strip_prefix('$')) {
        json!(["path", path])
    } else if let Some(items) = operand.as_array() {
        json!(["list", ["literal", items[0]], ["literal", items[1]]])
    } else {
        json!(["literal", operand])
    }
}
