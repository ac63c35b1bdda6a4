//! Resources as a database may hold them, and tests that tell a column's types apart.

use serde_json::{Value, json};

use super::generator::Generator;
use super::world::{ATTRIBUTES, COLOURS, DEPARTMENTS, IDS, TIMES, USERS};

const UUID: &str = "0e37df36-f698-11e6-8dd4-cb9ced3df976";
/// With fractions that binary cannot hold. The last, 2^53, is too large to be compared.
const LEVELS: [f64; 9] = [1.0, 2.0, 3.0, 2.5, 0.7, 0.1, -2.0, 0.0, 9007199254740992.0];
/// Unusual spellings of a time, the ends of the calendar, and texts that only look like a time.
const ODD_TIMES: [&str; 14] = [
    "2026-06-01",
    "2026-03-29",
    "2026-03-29 01:30",
    "2026-03-29t01:30:00.000000001z",
    "2026-06-01T11:59:59.5-0500",
    "2026-10-25T02:29:60+01",
    "2024-02-29T00:00:00Z",
    "2026-02-29T00:00:00Z",
    "2026-06-01T24:00:00Z",
    "2026-06-01T10:00:00.Z",
    "2026-06-01T10:00:00Z\n",
    "0001-01-01T00:00:00Z",
    "9999-12-31T23:59:59Z",
    "soon",
];
/// Times as Unix seconds. The first is `TIMES[1]`, and the second a moment after it.
const EPOCHS: [f64; 5] = [1774747800.0, 1774747800.25, 1790000000.0, 0.0, 1e15];

impl Generator {
    /// A resource whose attributes mostly have their usual kinds, and now and then any other.
    pub fn row(&mut self, kind: &str) -> Value {
        let mut row = self.resource(kind);
        self.maybe(&mut row, "id", 15, |this| {
            json!(this.pick(&[UUID, "01", "X", "", "sales"]))
        });
        let attrs = &mut row["attrs"];
        self.maybe(attrs, "dept", 20, |this| {
            json!(this.pick(&[UUID, "sales ", "sáles", "SALES", "2", "[\"red\"]x", "ana"]))
        });
        self.maybe(attrs, "level", 40, |this| json!(this.pick(&LEVELS)));
        self.maybe(attrs, "created", 30, |this| json!(this.pick(&ODD_TIMES)));
        self.maybe(attrs, "created", 25, |this| json!(this.pick(&EPOCHS)));
        self.maybe(attrs, "nets", 50, |this| {
            this.some(&["10.0.0.0/8", "192.0.2.0/24"], 0)
        });
        self.maybe(attrs, "owner", 15, |this| {
            this.pick(&[
                json!({}),
                json!({ "id": UUID }),
                json!({ "id": null }),
                json!({ "id": 2 }),
            ])
        });
        self.maybe(attrs, "labels", 30, |this| {
            let items = [
                json!("red"),
                json!("Red"),
                json!("sales"),
                Value::Null,
                json!(2),
                json!(3),
                json!(UUID),
                json!(["red"]),
                json!(1e16),
            ];
            (0..this.rng.usize(1..=2))
                .map(|_| this.pick(&items))
                .collect()
        });
        let odd = [
            json!("red"),
            json!("2"),
            json!(2),
            json!(true),
            json!(["sales"]),
            json!([]),
            json!({ "red": 1, "green": null }),
        ];
        for key in ATTRIBUTES {
            self.maybe(attrs, key, 6, |this| this.pick(&odd));
        }
        row
    }

    /// A test of the resource that comes out differently if its column is read as the wrong type.
    pub(super) fn test_of_columns(&mut self) -> Value {
        let level = self.pick(&LEVELS[..8]);
        let time = self.pick(&[&TIMES[..], &["2026-06-01T00:00:00Z"]].concat());
        let other = self.pick(&[
            "$resource.attrs.dept",
            "$resource.attrs.owner.id",
            "$resource.tags.env",
        ]);
        let tests = [
            json!({
                self.pick(&["<", "<=", ">", ">=", "==", "!="]): ["$resource.attrs.level", level],
            }),
            json!({ "in": ["$resource.attrs.level", [level, 2, 0.7]] }),
            json!({ self.pick(&["before", "after"]): ["$resource.attrs.created", time] }),
            json!({ "between": ["$resource.attrs.created", [TIMES[1], time]] }),
            json!({
                "in": [
                    self.pick(&["$resource.id", other]),
                    [UUID, self.pick(&IDS), self.pick(&USERS), self.pick(&DEPARTMENTS)],
                ],
            }),
            json!({ self.pick(&["==", "!="]): [other, "$resource.id"] }),
            json!({ "contains": ["$resource.attrs.labels", other] }),
            json!({ "in": [other, ["sáles", "Ж", "ana"]] }),
            json!({
                self.pick(&["hasAny", "hasAll"]): [
                    "$resource.attrs.labels",
                    [self.pick(&[json!(2), json!(UUID), json!(COLOURS[0])])],
                ],
            }),
            json!({ "rel": { "relation": "member", "resource": { "type": "team", "id": other } } }),
            json!({ "rel": { "relation": "viewer", "resource": { "type": "doc", "id": other } } }),
            json!({ self.pick(&["==", "!="]): ["$resource.attrs.labels", self.some(&COLOURS, 0)] }),
        ];
        self.pick(&tests)
    }
}
