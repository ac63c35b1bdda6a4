//! Inputs for proofs: tests that bear on one another, and small edits of a directory.

use serde_json::{Map, Value, json};

use super::generator::Generator;
use super::world::{ALGORITHMS, COLOURS};

/// Prefixes, suffixes and parts of one another.
const WORDS: [&str; 8] = ["sales", "sale", "les", "presales", "s", "é", "1", ""];
/// Most of them lie within another.
const NETWORKS: [&str; 6] = [
    "10.0.0.0/8",
    "10.1.0.0/16",
    "10.1.2.3",
    "0.0.0.0/0",
    "::/0",
    "2001:db8::/32",
];
const REGEXES: [&str; 7] = [
    "^s.l",
    "s$",
    "^[a-s]*$",
    "\\d",
    "^(sales|1)$",
    "^.$",
    "(?i)^SAL",
];
/// The keys that an edit may remove.
const OPTIONAL_KEYS: [&str; 11] = [
    "roles",
    "subject",
    "obligations",
    "modifiers",
    "assign",
    "targets",
    "overridable",
    "missing",
    "strict_types",
    "inherits",
    "attrs",
];

impl Generator {
    /// A test over so few attributes and constants that two of them often imply or exclude each
    /// other.
    pub(super) fn provable_test(&mut self) -> Value {
        let texts = [
            "subject.attrs.dept",
            "resource.attrs.dept",
            "resource.attrs.dept",
            "resource.attrs.owner.id",
        ];
        let a = self.pick(&texts);
        let b = self.pick(&texts);
        let lists = ["subject.attrs.labels", "resource.attrs.labels"];
        let list = self.pick(&lists);
        let other = self.pick(&lists);
        let word = self.pick(&WORDS);
        let colour = self.pick(&COLOURS[..2]);
        let order = self.pick(&["<", "<=", "==", "!=", ">="]);
        let affix = self.pick(&["startsWith", "endsWith", "contains"]);
        let hour = self.pick(&[0, 2, 9, 17, 23]);
        let zone = self.pick(&["UTC", "Europe/Berlin", "Asia/Kathmandu"]);
        let window = json!({
            "start": format!("{hour}:00"),
            "end": self.pick(&["06:30", "12:00", "22:00"]),
            "tz": zone,
        });
        let level = self.pick(&["subject.attrs.level", "resource.attrs.level"]);
        let low = self.rng.u8(1..3);
        let tests = [
            json!(format!("{level} > {low} && {level} < {}", low + 1)),
            json!(format!(
                "subject.attrs.level > {low} && resource.attrs.level > subject.attrs.level && \
                 {level} <= {}",
                low + 1
            )),
            json!({ affix: [format!("${a}"), format!("${b}")] }),
            json!({ affix: [format!("${a}"), word] }),
            json!(format!("{word:?}.{affix}({a})")),
            json!({ "matches": [format!("${a}"), self.pick(&REGEXES)] }),
            json!({ self.pick(&["==", "!="]): [format!("${a}"), format!("${b}")] }),
            json!({
                self.pick(&["==", "!=", "hasAll", "hasAny", "in"]): [
                    format!("${list}"),
                    format!("${other}"),
                ],
            }),
            json!({ "in": [format!("${a}"), format!("${list}")] }),
            json!({ "inCidr": ["$context.ip", self.some(&NETWORKS, 1)] }),
            json!({ "during": window }),
            json!({ "during": { "days": self.some(&["sat", "sun", "mon"], 1), "tz": zone } }),
            json!({ order: ["$context.hour", hour] }),
            json!({
                self.pick(&["before", "after"]): [
                    "$subject.attrs.created",
                    self.pick(&["$resource.attrs.created", "$context.now"]),
                ],
            }),
            json!(format!(
                "{a} {order} {}",
                self.pick(&[format!("{word:?}"), b.to_owned()])
            )),
            json!(format!(
                "size({}) {order} {}",
                self.pick(&[list, a]),
                self.rng.u8(..3)
            )),
            json!(format!(
                "{list}.{}(x, x {order} {})",
                self.pick(&["all", "exists"]),
                self.pick(&[format!("{colour:?}"), a.to_owned()])
            )),
            json!(format!("{list}.all(x, x in {other})")),
            json!(format!("now.getHours({zone:?}) {order} {hour}")),
            json!(format!(
                "cidr({:?}).containsIP(context.ip)",
                self.pick(&NETWORKS)
            )),
        ];
        self.pick(&tests)
    }

    /// Walks down a random path and makes one small change, if there is anything to change where it
    /// ends.
    pub fn edit(&mut self, part: &mut Value) {
        match part {
            Value::Array(items) if !items.is_empty() => self.edit_list(items),
            Value::Object(map) if !map.is_empty() && !map.contains_key("cel") => self.edit_map(map),
            Value::Bool(flag) => *flag = !*flag,
            Value::Number(number) => *part = json!(number.as_f64().unwrap() as i64 + 1),
            _ => {}
        }
    }

    fn edit_list(&mut self, items: &mut Vec<Value>) {
        let index = self.rng.usize(..items.len());
        match self.rng.u8(..8) {
            0 if items.len() > 1 => {
                items.remove(index);
            }
            1 if items.iter().all(|item| item.get("id").is_some()) => items.swap(0, index),
            _ => self.edit(&mut items[index]),
        }
    }

    fn edit_map(&mut self, map: &mut Map<String, Value>) {
        let key = self.key_to_edit(map);
        match key.as_str() {
            "effect" if !map.contains_key("obligations") => {
                map[&key] = json!(self.pick(&["permit", "deny"]));
            }
            "algorithm" => map[&key] = json!(self.pick(&ALGORITHMS[..3])),
            "condition" if self.chance(40) => {
                map[&key] = json!({ self.pick(&["and", "or"]): [map[&key], self.condition(2)] });
            }
            key if OPTIONAL_KEYS.contains(&key) => {
                map.shift_remove(key);
            }
            _ => self.edit(&mut map[&key]),
        }
    }

    /// Mostly a key that leads on towards a condition.
    fn key_to_edit(&mut self, map: &Map<String, Value>) -> String {
        for key in ["rules", "policies", "condition"] {
            if map.contains_key(key) && self.chance(60) {
                return key.to_owned();
            }
        }
        let keys: Vec<String> = map.keys().cloned().collect();
        self.pick(&keys)
    }
}
