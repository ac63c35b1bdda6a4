//! Tests that bear on one another, edits of a directory, and enough requests to tell such directories apart.

use serde_json::{Value, json};

use super::{COLOURS, Generator, TIMES};

const WORDS: [&str; 8] = ["sales", "sale", "les", "presales", "s", "é", "1", ""];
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

/// Where in a request each value goes, the word that shows that a directory may read it, and all that it may be.
fn dimensions() -> Vec<(String, &'static str, Value)> {
    let texts = json!([
        "sales",
        "presales",
        "sale",
        "les",
        "s",
        "é",
        "1",
        "",
        "Sales",
        "red",
        "ana",
        "true",
        1,
        true,
        ["sales"],
        null
    ]);
    let attrs = [
        ("dept", texts),
        (
            "level",
            json!([0, 1, 1.5, 2, 2.5, 3, 4, "2", 1e16, true, null]),
        ),
        ("locked", json!([true, false, "True", 0, null])),
        (
            "labels",
            json!([[], ["red"], ["green"], ["red", "green"], ["green", "red"], ["sales", 1], [1], [null], [1e16], [["red"]], "red", { "red": 1 }, null]),
        ),
        (
            "owner",
            json!([{ "id": "ana" }, { "id": "sales" }, { "id": 1 }, {}, "ana", null]),
        ),
        (
            "created",
            json!([
                TIMES[0],
                TIMES[1],
                TIMES[2],
                TIMES[6],
                "2026-06-01",
                1774747800,
                "soon",
                null
            ]),
        ),
    ];
    let nows: Value = TIMES
        .iter()
        .chain(&[
            "2026-06-01T07:00:00Z",
            "2026-06-06T21:30:00Z",
            "2027-01-03T12:00:00Z",
            "never",
        ])
        .copied()
        .collect();
    let rest = [
        ("/context/now", "", nows),
        (
            "/context/ip",
            "ip",
            json!([
                "10.1.2.3",
                "10.1.9.9",
                "10.9.9.9",
                "192.0.2.1",
                "2001:db8::1",
                "::1",
                "home",
                null
            ]),
        ),
        ("/context/hour", "hour", json!([9, "9", null])),
        ("/subject/id", "subject.id", json!(["ana", "cy", "sales"])),
        (
            "/subject/roles",
            "roles",
            json!([[], ["viewer"], ["editor"], ["admin"], ["red"]]),
        ),
        (
            "/subject/groups",
            "groups",
            json!([[], ["staff"], ["ops"], ["sales"]]),
        ),
        (
            "/resource/id",
            "resource.id",
            json!(["1", "2", "sales", null]),
        ),
        ("/resource/tags/env", "env", json!(["prod", "sales", null])),
        ("/tenant", "tenant", json!(["acme", null])),
    ];
    let sides = attrs.iter().flat_map(|(key, values)| {
        ["subject", "resource"].map(|side| (format!("/{side}/attrs/{key}"), *key, values.clone()))
    });
    sides
        .chain(rest.map(|(place, word, values)| (place.to_owned(), word, values)))
        .collect()
}

/// Every combination of the values that `text` may read, or `most` of them at random if there are more.
pub fn domain(text: &str, most: usize, seed: u64) -> Vec<Value> {
    let text = text.replace(".?", ".");
    let is_read = |(place, word, _): &(String, &str, Value)| match place.split_once("/attrs/") {
        Some((side, key)) => text.contains(&format!("{}.attrs.{key}", &side[1..])),
        None if word.is_empty() => ["now", "during", "hour", "dayOfWeek"]
            .iter()
            .any(|word| text.contains(word)),
        None => text.contains(word),
    };
    let dimensions: Vec<_> = dimensions().into_iter().filter(is_read).collect();
    let count = dimensions.iter().fold(1_u128, |count, (.., values)| {
        count * values.as_array().unwrap().len() as u128
    });
    let mut rng = fastrand::Rng::with_seed(seed);
    let request = |number: u128| {
        let mut number = if count > most as u128 {
            rng.u128(..count)
        } else {
            number
        };
        let mut request = json!({ "subject": { "id": "ben" }, "action": "read", "resource": { "type": "doc", "id": "3" } });
        for (place, _, values) in &dimensions {
            let values = values.as_array().unwrap();
            *place[1..]
                .split('/')
                .fold(&mut request, |map, key| &mut map[key]) =
                values[(number % values.len() as u128) as usize].clone();
            number /= values.len() as u128;
        }
        request
    };
    (0..count.min(most as u128)).map(request).collect()
}

impl Generator {
    pub(super) fn related_test(&mut self) -> Value {
        let texts = [
            "subject.attrs.dept",
            "resource.attrs.dept",
            "resource.attrs.dept",
            "resource.attrs.owner.id",
        ];
        let [a, b] = [(); 2].map(|()| self.pick(&texts));
        let [list, other] =
            [(); 2].map(|()| self.pick(&["subject.attrs.labels", "resource.attrs.labels"]));
        let (word, colour, order) = (
            self.pick(&WORDS),
            self.pick(&COLOURS[..2]),
            self.pick(&["<", "<=", "==", "!=", ">="]),
        );
        let (affix, hour) = (
            self.pick(&["startsWith", "endsWith", "contains"]),
            self.pick(&[0, 2, 9, 17, 23]),
        );
        let zone = self.pick(&["UTC", "Europe/Berlin", "Asia/Kathmandu"]);
        let window = json!({ "start": format!("{hour}:00"), "end": self.pick(&["06:30", "12:00", "22:00"]), "tz": zone });
        let (level, low) = (
            self.pick(&["subject.attrs.level", "resource.attrs.level"]),
            self.rng.u8(1..3),
        );
        let tests = [
            json!(format!("{level} > {low} && {level} < {}", low + 1)),
            json!(format!(
                "subject.attrs.level > {low} && resource.attrs.level > subject.attrs.level && {level} <= {}",
                low + 1
            )),
            json!({ affix: [format!("${a}"), format!("${b}")] }),
            json!({ affix: [format!("${a}"), word] }),
            json!(format!("{word:?}.{affix}({a})")),
            json!({ "matches": [format!("${a}"), self.pick(&REGEXES)] }),
            json!({ self.pick(&["==", "!="]): [format!("${a}"), format!("${b}")] }),
            json!({ self.pick(&["==", "!=", "hasAll", "hasAny", "in"]): [format!("${list}"), format!("${other}")] }),
            json!({ "in": [format!("${a}"), format!("${list}")] }),
            json!({ "inCidr": ["$context.ip", self.some(&NETWORKS, 1)] }),
            json!({ "during": window }),
            json!({ "during": { "days": self.some(&["sat", "sun", "mon"], 1), "tz": zone } }),
            json!({ order: ["$context.hour", hour] }),
            json!({ self.pick(&["before", "after"]): ["$subject.attrs.created", self.pick(&["$resource.attrs.created", "$context.now"])] }),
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

    /// One small change to a document, if that has anything to change at the place that is picked.
    pub fn edit(&mut self, part: &mut Value) {
        let keys: Vec<String> = part
            .as_object()
            .into_iter()
            .flatten()
            .map(|(key, _)| key.clone())
            .collect();
        match part {
            Value::Array(items) if !items.is_empty() => {
                let place = self.rng.usize(..items.len());
                match self.rng.u8(..8) {
                    0 if items.len() > 1 => drop(items.remove(place)),
                    1 if items.iter().all(|item| item.get("id").is_some()) => items.swap(0, place),
                    _ => self.edit(&mut items[place]),
                }
            }
            Value::Object(map) if !keys.is_empty() && !map.contains_key("cel") => {
                let deeper = ["rules", "policies", "condition"]
                    .into_iter()
                    .find(|key| map.contains_key(*key) && self.chance(60));
                let key = deeper.map_or_else(|| self.pick(&keys), str::to_owned);
                let optional = [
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
                match key.as_str() {
                    "effect" if !map.contains_key("obligations") => {
                        map[&key] = json!(self.pick(&["permit", "deny"]))
                    }
                    "algorithm" => {
                        map[&key] = json!(self.pick(&[
                            "deny-overrides",
                            "permit-overrides",
                            "first-applicable"
                        ]))
                    }
                    "condition" if self.chance(40) => {
                        map[&key] =
                            json!({ self.pick(&["and", "or"]): [map[&key], self.condition(2)] })
                    }
                    key if optional.contains(&key) => drop(map.shift_remove(key)),
                    _ => self.edit(&mut map[&key]),
                }
            }
            Value::Bool(flag) => *flag = !*flag,
            Value::Number(number) => *part = json!(number.as_f64().unwrap() as i64 + 1),
            _ => {}
        }
    }
}
