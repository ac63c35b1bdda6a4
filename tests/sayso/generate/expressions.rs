//! Random CEL. An expression is `{"cel": TREE}`, and a tree is a list of an operator and its arguments.

use serde_json::{Value, json};

use super::{COLOURS, DEPARTMENTS, Generator, ROLES, TIMES, USERS};

const INFIX: [&str; 14] = [
    "&&", "||", "==", "!=", "<", "<=", ">", ">=", "in", "+", "-", "*", "/", "%",
];
const GLOBAL: [&str; 9] = [
    "size",
    "int",
    "double",
    "string",
    "timestamp",
    "duration",
    "sets.contains",
    "sets.intersects",
    "rel",
];

/// The document with each expression as text.
pub fn rendered(document: &Value) -> Value {
    match document {
        Value::Object(map) if map.contains_key("cel") => text(&document["cel"]).into(),
        Value::Object(map) => Value::Object(
            map.iter()
                .map(|(key, value)| (key.clone(), rendered(value)))
                .collect(),
        ),
        Value::Array(items) => items.iter().map(rendered).collect(),
        scalar => scalar.clone(),
    }
}

fn text(tree: &Value) -> String {
    let (operator, word) = (tree[0].as_str().unwrap(), |at: usize| {
        tree[at].as_str().unwrap()
    });
    let listed = |from: usize| {
        tree.as_array().unwrap()[from..]
            .iter()
            .map(text)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let optional = || {
        word(1)
            .replacen(".attrs.", ".attrs.?", 1)
            .replacen(".tags.", ".tags.?", 1)
    };
    match operator {
        "literal" => tree[1].to_string(),
        "path" | "local" => word(1).to_owned(),
        "def" => format!("defs.{}", word(1)),
        "now" => "now".to_owned(),
        "has" => format!("has({})", word(1)),
        "null" => format!("({} == null)", word(1)),
        "orValue" => format!("{}.orValue({})", optional(), listed(2)),
        "list" => format!("[{}]", listed(1)),
        "[]" => format!("({})[{}]", text(&tree[1]), listed(2)),
        "!" | "negate" => format!(
            "({}({}))",
            if operator == "!" { "!" } else { "-" },
            listed(1)
        ),
        "?:" => format!(
            "({} ? {} : {})",
            text(&tree[1]),
            text(&tree[2]),
            text(&tree[3])
        ),
        "all" | "exists" | "exists_one" | "filter" | "map" => {
            format!(
                "({}).{operator}({}, {})",
                text(&tree[1]),
                word(2),
                listed(3)
            )
        }
        _ if INFIX.contains(&operator) => {
            format!("({} {operator} {})", text(&tree[1]), text(&tree[2]))
        }
        _ if GLOBAL.contains(&operator) => format!("{operator}({})", listed(1)),
        _ => format!("({}).{operator}({})", text(&tree[1]), listed(2)),
    }
}

fn literal(value: impl Into<Value>) -> Value {
    json!(["literal", value.into()])
}

impl Generator {
    pub fn expression(&mut self) -> Value {
        json!({ "cel": self.boolean(0) })
    }

    pub fn defs(&mut self) -> Value {
        let (flag, number) = (self.boolean(1), self.number(1));
        self.has_defs = true;
        json!({ "flag": { "cel": flag }, "number": { "cel": number } })
    }

    fn read(&mut self, key: &str, default: Value) -> Value {
        let path = format!(
            "{}.attrs.{key}",
            self.pick(&["subject", "resource", "resource"])
        );
        if self.is_open() && self.chance(15) {
            json!(["orValue", path, literal(default)])
        } else {
            json!(["path", path])
        }
    }

    /// One of `count` kinds of node. Deep down, only the first `leaves`.
    fn kind(&mut self, depth: u8, leaves: u8, count: u8) -> u8 {
        self.rng.u8(..if depth > 2 { leaves } else { count })
    }

    /// Makes it less likely that something has no SQL.
    fn avoids(&mut self) -> bool {
        self.style == super::Style::Plannable && self.chance(90)
    }

    fn over_labels(&mut self, name: &str, depth: u8, body: fn(&mut Self, u8) -> Value) -> Value {
        let (range, variable) = (self.list(depth + 1), format!("v{}", self.locals));
        self.locals += 1;
        let body = body(self, depth + 1);
        self.locals -= 1;
        json!([name, range, variable, body])
    }

    fn boolean(&mut self, depth: u8) -> Value {
        let (next, order) = (depth + 1, self.pick(&["==", "!=", "<", "<=", ">", ">="]));
        match self.kind(depth, 6, 19) {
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
                let name = self.pick(&["all", "exists", "all", "exists", "exists_one"]);
                let name = if name == "exists_one" && self.avoids() {
                    "exists"
                } else {
                    name
                };
                self.over_labels(name, depth, Self::boolean)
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
        match self.kind(depth, 4, 13) {
            0 | 1 => self.read("level", json!(2)),
            2 => literal(self.rng.i64(-1..5)),
            3 => literal(self.pick(&[2.0, 2.5, 0.5])),
            4..=6 => json!([
                self.pick(&["+", "-", "*", "/", "%"]),
                self.number(next),
                self.number(next)
            ]),
            7 => json!([
                "size",
                if self.chance(50) {
                    self.text(next)
                } else {
                    self.list(next)
                }
            ]),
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
            _ if self.avoids() => literal(0.7),
            _ => json!([
                self.pick(&["getHours", "getDayOfWeek"]),
                self.time(next),
                literal("Europe/Berlin")
            ]),
        }
    }

    fn text(&mut self, depth: u8) -> Value {
        let next = depth + 1;
        match self.kind(depth, 6, 11) {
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
        match self.kind(depth, 5, 10) {
            0..=2 => self.read("labels", json!(["red"])),
            3 | 4 => literal(self.some(&[&COLOURS[..], &DEPARTMENTS[..2], &ROLES].concat(), 0)),
            5 => json!(["path", "subject.roles"]),
            6 => json!(["list", self.text(depth + 1), self.text(depth + 1)]),
            _ if self.avoids() => self.read("labels", json!([])),
            7 => self.over_labels("filter", depth, Self::boolean),
            8 => self.over_labels("map", depth, Self::text),
            _ => json!(["+", self.list(depth + 1), self.list(depth + 1)]),
        }
    }

    fn time(&mut self, depth: u8) -> Value {
        match self.kind(depth, 4, 5) {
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

/// A condition of the JSON form in CEL, for attributes that have their usual kinds or are absent.
pub fn twin(condition: &Value) -> Option<String> {
    let (operator, body) = condition.as_object()?.iter().next()?;
    let is_list = |side: usize| {
        body[side].is_array()
            || operand(&body[side]).is_some_and(|it| {
                ["labels", "roles", "groups"]
                    .iter()
                    .any(|key| it.contains(key))
            })
    };
    let [a, b] = [0, 1].map(|side| operand(&body[side]));
    let has_references = |side: usize| {
        body[side].as_array().is_some_and(|items| {
            items
                .iter()
                .any(|it| it.as_str().is_some_and(|it| it.starts_with('$')))
        })
    };
    Some(match operator.as_str() {
        "and" | "or" => {
            let parts = body
                .as_array()?
                .iter()
                .map(twin)
                .collect::<Option<Vec<_>>>()?;
            format!(
                "({})",
                parts.join(if operator == "and" { " && " } else { " || " })
            )
        }
        "not" => format!("!({})", twin(body)?),
        "exists" => format!("{} != null", operand(body)?),
        "rel" => format!("rel({body})"),
        _ if has_references(0) || has_references(1) => return None,
        "==" | "!=" | "<" | "<=" | ">" | ">=" => format!("{} {operator} {}", a?, b?),
        "in" if is_list(0) => format!("sets.intersects({}, {})", b?, a?),
        "in" => format!("{} in {}", a?, b?),
        "contains" if is_list(0) => format!("{} in {}", b?, a?),
        "hasAny" => format!("sets.intersects({}, {})", a?, b?),
        "hasAll" => format!("sets.contains({}, {})", a?, b?),
        "contains" | "startsWith" | "endsWith" | "matches" => format!("{}.{operator}({})", a?, b?),
        "before" => format!("timestamp({}) < timestamp({})", a?, b?),
        "between" => format!(
            "(now >= timestamp({}) && now <= timestamp({}))",
            body[1][0], body[1][1]
        ),
        "inCidr" => format!("{}.exists(network, cidr(network).containsIP({}))", b?, a?),
        _ => return None,
    })
}

fn operand(written: &Value) -> Option<String> {
    Some(
        match (
            written["attr"].as_str(),
            written.as_str().and_then(|text| text.strip_prefix('$')),
        ) {
            (Some(path), _) if written.get("default").is_some() => {
                format!(
                    "{}.orValue({})",
                    path.replacen(".attrs.", ".attrs.?", 1),
                    written["default"]
                )
            }
            (Some(path), _) => path.to_owned(),
            (_, Some(path)) => path.trim_matches(['{', '}']).to_owned(),
            _ => written.to_string(),
        },
    )
}
