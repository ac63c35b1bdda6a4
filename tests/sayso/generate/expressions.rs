//! Random CEL, as trees.
//!
//! An expression is `{"cel": TREE}`, and a tree is a list of an operator and its arguments: `["<",
//! ["path", "resource.attrs.level"], ["literal", 2]]`. sayso gets the text that `render` makes of
//! it, and `naive` evaluates the tree, so sayso's parser is tested too.
//!
//! There is one method for each type of value, so every tree is well typed.

use serde_json::{Value, json};

use super::generator::{Generator, Style};
use super::world::{COLOURS, DEPARTMENTS, ROLES, TIMES, USERS};

fn literal(value: impl Into<Value>) -> Value {
    json!(["literal", value.into()])
}

impl Generator {
    /// A boolean expression.
    pub fn expression(&mut self) -> Value {
        json!({ "cel": self.boolean(0) })
    }

    /// A directory's `defs`, which the expressions made after this may use.
    pub fn defs(&mut self) -> Value {
        let flag = self.boolean(1);
        let number = self.number(1);
        self.has_defs = true;
        json!({ "flag": { "cel": flag }, "number": { "cel": number } })
    }

    /// A read of the attribute `key`, now and then with a default.
    fn read(&mut self, key: &str, default: Value) -> Value {
        let path = self.attr_path(key);
        if self.is_open() && self.chance(15) {
            json!(["orValue", path, literal(default)])
        } else {
            json!(["path", path])
        }
    }

    /// Picks one of `count` kinds of node. Deep down it picks among the first `leaves`, so that the
    /// tree ends.
    fn node_kind(&mut self, depth: u8, leaves: u8, count: u8) -> u8 {
        self.rng.u8(..if depth > 2 { leaves } else { count })
    }

    /// Whether to pass over a node that has no SQL, as `Style::Plannable` mostly does.
    fn stays_plannable(&mut self) -> bool {
        self.style == Style::Plannable && self.chance(90)
    }

    /// `list.NAME(variable, body)`, where the body may use the variable.
    fn comprehension(&mut self, name: &str, depth: u8, body: fn(&mut Self, u8) -> Value) -> Value {
        let range = self.list(depth + 1);
        let variable = format!("v{}", self.locals);
        self.locals += 1;
        let body = body(self, depth + 1);
        self.locals -= 1;
        json!([name, range, variable, body])
    }

    fn boolean(&mut self, depth: u8) -> Value {
        let next = depth + 1;
        let order = self.pick(&["==", "!=", "<", "<=", ">", ">="]);
        match self.node_kind(depth, 6, 19) {
            0 => self.read("locked", json!(false)),
            1 | 2 => json!([
                self.pick(&["==", "==", "!=", order]),
                self.text(next),
                self.text(next)
            ]),
            3 | 4 => json!([order, self.number(next), self.number(next)]),
            5 => json!(["in", self.text(next), self.list(next)]),
            6..=8 => json!([
                self.pick(&["&&", "||"]),
                self.boolean(next),
                self.boolean(next)
            ]),
            9 => json!(["!", self.boolean(next)]),
            10 => json!([
                "?:",
                self.boolean(next),
                self.boolean(next),
                self.boolean(next)
            ]),
            11 | 12 => {
                let mut name = self.pick(&["all", "exists", "all", "exists", "exists_one"]);
                if name == "exists_one" && self.stays_plannable() {
                    name = "exists";
                }
                self.comprehension(name, depth, Self::boolean)
            }
            13 => json!([
                self.pick(&["contains", "startsWith", "endsWith"]),
                self.text(next),
                self.text(next)
            ]),
            14 => json!([
                self.pick(&["sets.contains", "sets.intersects"]),
                self.list(next),
                self.list(next)
            ]),
            15 => json!([order, self.time(next), self.time(next)]),
            16 if self.is_open() => {
                let paths = [
                    "resource.attrs.dept",
                    "subject.attrs.level",
                    "resource.attrs.owner.id",
                    "resource.tags.env",
                ];
                json!([self.pick(&["has", "null"]), self.pick(&paths)])
            }
            17 if self.has_defs => json!(["def", "flag"]),
            18 => json!(["rel", literal(self.pick(&["owner", "viewer"]))]),
            _ => json!([
                order,
                ["-", ["now"], self.time(next)],
                ["duration", literal(self.pick(&["24h", "-90m", "2000h"]))]
            ]),
        }
    }

    fn number(&mut self, depth: u8) -> Value {
        let next = depth + 1;
        match self.node_kind(depth, 4, 13) {
            0 | 1 => self.read("level", json!(2)),
            2 => literal(self.rng.i64(-1..5)),
            3 => literal(self.pick(&[2.0, 2.5, 0.5])),
            4..=6 => json!([
                self.pick(&["+", "-", "*", "/", "%"]),
                self.number(next),
                self.number(next)
            ]),
            7 if self.chance(50) => json!(["size", self.text(next)]),
            7 => json!(["size", self.list(next)]),
            8 => json!([self.pick(&["negate", "int", "double"]), self.number(next)]),
            9 => json!([
                "?:",
                self.boolean(next),
                self.number(next),
                self.number(next)
            ]),
            10 => json!([
                "[]",
                literal(json!({ "sales": 3, "1": 1, "Sales": 2.5 })),
                self.text(next)
            ]),
            11 if self.has_defs => json!(["def", "number"]),
            _ if self.stays_plannable() => literal(0.7),
            _ => json!([
                self.pick(&["getHours", "getDayOfWeek"]),
                self.time(next),
                literal("Europe/Berlin")
            ]),
        }
    }

    fn text(&mut self, depth: u8) -> Value {
        let next = depth + 1;
        match self.node_kind(depth, 6, 11) {
            0..=2 if self.locals > 0 => {
                json!(["local", format!("v{}", self.rng.u8(..self.locals))])
            }
            0 | 1 => self.read("dept", json!("sales")),
            2 => json!([
                "path",
                self.pick(&[
                    "subject.id",
                    "resource.attrs.owner.id",
                    "resource.id",
                    "resource.tags.env"
                ])
            ]),
            3..=5 => literal(self.pick(&[&DEPARTMENTS[..], &COLOURS, &USERS].concat())),
            6 | 7 => json!([
                self.pick(&["lowerAscii", "lowerAscii", "upperAscii"]),
                self.text(next)
            ]),
            8 => json!(["+", self.text(next), self.text(next)]),
            9 => json!(["?:", self.boolean(next), self.text(next), self.text(next)]),
            _ => self.pick(&[
                json!(["string", ["path", "subject.attrs.level"]]),
                json!(["[]", ["path", "resource.attrs.labels"], literal(0)]),
            ]),
        }
    }

    fn list(&mut self, depth: u8) -> Value {
        match self.node_kind(depth, 5, 10) {
            0..=2 => self.read("labels", json!(["red"])),
            3 | 4 => literal(self.some(&[&COLOURS[..], &DEPARTMENTS[..2], &ROLES].concat(), 0)),
            5 => json!(["path", "subject.roles"]),
            6 => json!(["list", self.text(depth + 1), self.text(depth + 1)]),
            _ if self.stays_plannable() => self.read("labels", json!([])),
            7 => self.comprehension("filter", depth, Self::boolean),
            8 => self.comprehension("map", depth, Self::text),
            _ => json!(["+", self.list(depth + 1), self.list(depth + 1)]),
        }
    }

    fn time(&mut self, depth: u8) -> Value {
        match self.node_kind(depth, 4, 5) {
            0 | 1 => json!(["timestamp", self.read("created", json!(TIMES[0]))]),
            2 => json!(["now"]),
            3 => json!(["timestamp", literal(self.pick(&TIMES))]),
            _ => {
                json!([
                    self.pick(&["+", "-"]),
                    self.time(depth + 1),
                    ["duration", literal(self.pick(&["1h", "36h"]))]
                ])
            }
        }
    }
}
