//! The schema of conditions: CEL in a string, or a tree of operators.

use serde_json::{Value, json};

use super::parts::{
    Definition, Property, any_of, keyword, non_empty_list, object, one_or_more, property, refer,
    typed,
};
use crate::model::expr::Operator;
use crate::model::value::DAY_NAMES;

pub fn definitions() -> Vec<Definition> {
    vec![
        ("condition", condition()),
        ("test", operator_test()),
        ("operand", operand()),
        ("window", window()),
        ("rel", relationship_question()),
    ]
}

fn condition() -> Value {
    let cel = json!({ "type": "string", "description": "An expression in CEL." });
    any_of([cel, refer("test"), typed("boolean")])
}

/// An object with exactly one key, which is the operator.
fn operator_test() -> Value {
    let pair = json!({ "type": "array", "items": refer("operand"), "minItems": 2, "maxItems": 2 });
    let comparisons =
        Operator::NAMES.map(|(name, operator)| property(name, pair.clone(), describe(operator)));
    let others = [
        property("and", non_empty_list(refer("condition")), "All of them."),
        property("or", non_empty_list(refer("condition")), "Any of them."),
        property(
            "not",
            refer("condition"),
            "The opposite. Unknown stays unknown.",
        ),
        property("during", refer("window"), "context.now is in the window."),
        property(
            "exists",
            refer("operand"),
            "The value is present. Never unknown.",
        ),
        property(
            "rel",
            any_of([refer("name"), refer("rel")]),
            "The subject has this relation to the resource.",
        ),
    ];
    let mut test = object("One operator.", &[], others.into_iter().chain(comparisons));
    test["minProperties"] = 1.into();
    test["maxProperties"] = 1.into();
    test
}

fn describe(operator: Operator) -> &'static str {
    use Operator::*;
    match operator {
        Equal | NotEqual => {
            "Two values of the same kind. Against null: whether the value is absent."
        }
        Less | AtMost | Greater | AtLeast => "Two numbers.",
        In => "[x, list]: the list holds x. Two lists: they overlap.",
        Contains => "[list, x]: the list holds x. Two strings: the first has the second in it.",
        HasAny | HasAll => "The first list holds any, or all, of the second.",
        StartsWith | EndsWith => "Two strings.",
        Matches => "[string, regex]: the regex is found in the string.",
        Before | After => "Two times.",
        Between => "[time, [from, to]], with both ends inside.",
        InCidr => "[address, networks]: one of the networks holds the address.",
    }
}

/// Any value, but an object that has `attr` must be a reference.
fn operand() -> Value {
    let reference = [
        property(
            "attr",
            typed("string"),
            "A path such as subject.attrs.department.",
        ),
        property("default", json!({}), "Used where the value is absent."),
        property(
            "then",
            typed("array"),
            "Further keys. In a list, `length` is its size and a number is an index.",
        ),
    ];
    json!({
        "description": "A literal, \"${PATH}\", or {attr: PATH, default: LITERAL}.",
        "if": { "type": "object", "required": ["attr"] },
        "then": object("A reference.", &["attr"], reference),
    })
}

fn window() -> Value {
    let at = property(
        "at",
        typed("string"),
        "A reference to the time in the context. context.now unless given.",
    );
    object(
        "A window of time.",
        &[],
        window_properties().into_iter().chain([at]),
    )
}

/// The keys that `during` shares with the modifier `time_window`.
pub fn window_properties() -> [Property; 4] {
    // A day may be cut down to its first three letters.
    let days = DAY_NAMES.iter().map(|day| &day[..3]).chain(DAY_NAMES);
    [
        property(
            "start",
            refer("name"),
            "An instant, or HH:MM. It is inside the window.",
        ),
        property(
            "end",
            refer("name"),
            "An instant, or HH:MM. It is outside the window.",
        ),
        property(
            "days",
            one_or_more(keyword(days)),
            "An overnight window belongs to the day on which it starts.",
        ),
        property(
            "tz",
            typed("string"),
            "An IANA zone such as Europe/Berlin. UTC unless given.",
        ),
    ]
}

fn relationship_question() -> Value {
    let properties = [
        property("relation", refer("name"), "Such as owner."),
        property(
            "subject",
            json!({}),
            "\"type:id\", {type, id} or a reference. The request's, unless given.",
        ),
        property("resource", json!({}), "Likewise."),
        property(
            "ctx",
            typed("object"),
            "What relationships' conditions read as rel.KEY.",
        ),
    ];
    object(
        "A question about a relationship.",
        &["relation"],
        properties,
    )
}
