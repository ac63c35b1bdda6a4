//! Requests for brute force: every combination of the values that some conditions may read.
//!
//! Each part of a request is a dimension with a short list of values, among them absent and
//! mistyped ones. A combination is a number in mixed radix, with one digit for each dimension.

use serde_json::{Value, json};

use super::world::TIMES;

/// One part of a request, and all that it may be.
struct Dimension {
    /// Where in a request the value goes, as a JSON pointer.
    pointer: String,
    /// A directory may read this part only if its text has one of these.
    words: Vec<String>,
    values: Vec<Value>,
}

impl Dimension {
    fn new(pointer: &str, words: &[&str], values: Value) -> Self {
        Self {
            pointer: pointer.to_owned(),
            words: words.iter().map(ToString::to_string).collect(),
            values: serde_json::from_value(values).unwrap(),
        }
    }
}

/// Every combination of the values that `text` may read, or `most` of them at random if there are
/// more.
pub fn domain(text: &str, most: usize, seed: u64) -> Vec<Value> {
    let text = text.replace(".?", ".");
    let mut dimensions = attribute_dimensions();
    dimensions.extend(other_dimensions());
    dimensions.retain(|dimension| dimension.words.iter().any(|word| text.contains(word)));
    let count: u128 = dimensions
        .iter()
        .map(|dimension| dimension.values.len() as u128)
        .product();
    if count <= most as u128 {
        return (0..count)
            .map(|number| request(&dimensions, number))
            .collect();
    }
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..most)
        .map(|_| request(&dimensions, rng.u128(..count)))
        .collect()
}

/// The combination with this number.
fn request(dimensions: &[Dimension], mut number: u128) -> Value {
    let mut request = json!({
        "subject": { "id": "ben" },
        "action": "read",
        "resource": { "type": "doc", "id": "3" },
    });
    for dimension in dimensions {
        let radix = dimension.values.len() as u128;
        let mut target = &mut request;
        for key in dimension.pointer[1..].split('/') {
            target = &mut target[key];
        }
        *target = dimension.values[(number % radix) as usize].clone();
        number /= radix;
    }
    request
}

/// Each attribute, once for the subject and once for the resource.
fn attribute_dimensions() -> Vec<Dimension> {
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
            json!([
                [],
                ["red"],
                ["green"],
                ["red", "green"],
                ["green", "red"],
                ["sales", 1],
                [1],
                [null],
                [1e16],
                [["red"]],
                "red",
                { "red": 1 },
                null,
            ]),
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
    let mut dimensions = Vec::new();
    for (key, values) in attrs {
        for side in ["subject", "resource"] {
            let pointer = format!("/{side}/attrs/{key}");
            let path = format!("{side}.attrs.{key}");
            dimensions.push(Dimension::new(&pointer, &[&path], values.clone()));
        }
    }
    dimensions
}

fn other_dimensions() -> Vec<Dimension> {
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
    vec![
        Dimension::new(
            "/context/now",
            &["now", "during", "hour", "dayOfWeek"],
            nows,
        ),
        Dimension::new(
            "/context/ip",
            &["ip"],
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
        Dimension::new("/context/hour", &["hour"], json!([9, "9", null])),
        Dimension::new(
            "/subject/id",
            &["subject.id"],
            json!(["ana", "cy", "sales"]),
        ),
        Dimension::new(
            "/subject/roles",
            &["roles"],
            json!([[], ["viewer"], ["editor"], ["admin"], ["red"]]),
        ),
        Dimension::new(
            "/subject/groups",
            &["groups"],
            json!([[], ["staff"], ["ops"], ["sales"]]),
        ),
        Dimension::new(
            "/resource/id",
            &["resource.id"],
            json!(["1", "2", "sales", null]),
        ),
        Dimension::new(
            "/resource/tags/env",
            &["env"],
            json!(["prod", "sales", null]),
        ),
        Dimension::new("/tenant", &["tenant"], json!(["acme", null])),
    ]
}
