//! Random conditions in the JSON form.

use serde_json::{Value, json};

use super::generator::{Generator, Style};
use super::world::{COLOURS, DEPARTMENTS, GROUPS, ROLES, TIMES};

impl Generator {
    /// CEL, or tests under `and`, `or` and `not`. From `depth` 2 on, those three are not used.
    pub fn condition(&mut self, depth: u8) -> Value {
        match self.rng.u8(..10) {
            _ if self.chance(self.cel_percent) => self.expression(),
            0..=2 if depth < 2 => {
                json!({
                    self.pick(&["and", "or"]): [
                        self.condition(depth + 1),
                        self.condition(depth + 1),
                    ],
                })
            }
            3 if depth < 2 => json!({ "not": self.condition(depth + 1) }),
            _ => self.test(),
        }
    }

    /// One operator with its operands.
    pub(super) fn test(&mut self) -> Value {
        if self.style == Style::Plannable && self.chance(25) {
            return self.test_of_columns();
        }
        if self.style == Style::Provable && self.chance(45) {
            return if self.chance(25) {
                self.test_of_columns()
            } else {
                self.provable_test()
            };
        }
        self.general_test()
    }

    /// A test that every style uses. An arm that the style forbids falls through to the last.
    fn general_test(&mut self) -> Value {
        // Constants, and a reference to an attribute of each one's kind.
        let department = json!(self.pick(&DEPARTMENTS));
        let level = json!(self.rng.u8(1..4));
        let labels = self.some(&COLOURS, 0);
        let text = self.reference("dept", json!("sales"));
        let number = self.reference("level", json!(2));
        let list = self.reference("labels", json!([]));
        match self.rng.u8(..22) {
            0 | 1 => json!({ self.pick(&["==", "!="]): [text, department] }),
            2 => {
                json!({ self.pick(&["==", "!="]): ["$subject.attrs.dept", "$resource.attrs.dept"] })
            }
            3 | 4 => json!({ self.pick(&["<", "<=", ">", ">=", "=="]): [number, level] }),
            5 => json!({ self.pick(&["<", ">="]): [number, self.reference("level", json!(1))] }),
            6 => json!({ "==": [self.reference("locked", json!(false)), self.rng.bool()] }),
            7 => {
                let choices = if self.chance(30) {
                    json!([&DEPARTMENTS[1..], &COLOURS].concat())
                } else {
                    self.some(&DEPARTMENTS, 0)
                };
                json!({ "in": [text, choices] })
            }
            8 => {
                let needle = self.pick(&[json!("red"), json!("$resource.attrs.dept"), labels]);
                json!({ "in": [needle, list] })
            }
            9 => json!({ "contains": [list, self.pick(&COLOURS)] }),
            10 if self.is_open() => json!({ "contains": ["$resource.attrs.dept", department] }),
            11 => {
                let operator = self.pick(&["hasAny", "hasAll"]);
                let needles = if self.chance(50) {
                    labels
                } else {
                    self.reference("labels", json!(["red"]))
                };
                json!({ operator: [list, needles] })
            }
            12 => {
                let operator = self.pick(&["startsWith", "endsWith"]);
                if self.chance(70) {
                    json!({ operator: [text, department] })
                } else {
                    json!({ operator: [department, text] })
                }
            }
            13 => {
                let held = self.pick(&["$subject.roles", "$subject.groups"]);
                json!({ "hasAny": [held, self.some(&[ROLES, GROUPS].concat(), 1)] })
            }
            14 if self.is_open() => {
                if self.chance(50) {
                    json!({ "exists": text })
                } else {
                    json!({ self.pick(&["==", "!="]): [number, null] })
                }
            }
            15 => json!({ "during": self.window() }),
            16 => self.pick(&[
                json!({ "before": ["$context.now", TIMES[2]] }),
                json!({ "between": ["$context.now", [TIMES[1], TIMES[3]]] }),
                json!({ "in": ["$context.dayOfWeek", [0, 6]] }),
            ]),
            17 => json!({ "inCidr": ["$context.ip", ["10.0.0.0/8", "2001:db8::/32"]] }),
            // A regular expression on a column has no SQL.
            18 if self.style == Style::Plannable => {
                json!({ "matches": ["$subject.attrs.dept", "^s.l"] })
            }
            18 => json!({ "matches": [text, "^s.l"] }),
            19 => json!({ "rel": self.pick(&["owner", "viewer"]) }),
            20 if self.chance(50) => {
                let of_subject = ["$subject.attrs.dept", "$subject.attrs.owner.id"];
                let of_resource = ["$resource.attrs.dept", "$resource.attrs.owner.id"];
                json!({ self.pick(&["hasAny", "in", "hasAll"]): [of_subject, of_resource] })
            }
            20 => json!({ "in": ["$subject.id", ["$resource.attrs.owner.id", "cy"]] }),
            _ => self.pick(&[
                json!({ "==": ["$vars.frozen", true] }),
                json!({ "!=": ["$resource.id", "2"] }),
                json!({ "==": ["$resource.tags.env", "prod"] }),
                json!({ "==": ["$tenant", "acme"] }),
                json!({ "!=": ["$action", "purge"] }),
                json!({ "endsWith": ["$resource.type", "other"] }),
            ]),
        }
    }

    /// A reference to the attribute `key`, in any of its spellings.
    fn reference(&mut self, key: &str, default: Value) -> Value {
        let path = self.attr_path(key);
        match self.rng.u8(..5) {
            0 if self.is_open() => json!({ "attr": path, "default": default }),
            0 | 1 => json!({ "attr": path }),
            2 => json!(format!("${path}")),
            _ => json!(format!("${{{path}}}")),
        }
    }

    /// What `during` and the modifier `time_window` take.
    pub(super) fn window(&mut self) -> Value {
        let windows = [
            json!({
                "start": "22:00",
                "end": "06:00",
                "tz": "Europe/Berlin",
                "days": ["sat", "mon"],
            }),
            json!({ "start": "02:00", "end": "03:00", "tz": "Europe/Berlin" }),
            json!({ "start": TIMES[1], "end": TIMES[4] }),
            json!({ "days": ["sun", "mon"] }),
        ];
        self.pick(&windows)
    }
}
