//! The schema of conditions.

use serde_json::{Value, json};

use super::parts::{Property, any_of, filled_list, keyword, object, one_or_more, to, typed};
use crate::model::expr::Operator;
use crate::model::value::DAY_NAMES;

pub fn window() -> [Property; 4] {
    let days = DAY_NAMES.iter().map(|day| &day[..3]).chain(DAY_NAMES);
    [
        (
            "start",
            to("name"),
            "An instant, or HH:MM. It is inside the window.",
        ),
        (
            "end",
            to("name"),
            "An instant, or HH:MM. It is outside the window.",
        ),
        (
            "days",
            one_or_more(keyword(days)),
            "An overnight window belongs to the day on which it starts.",
        ),
        (
            "tz",
            typed("string"),
            "An IANA zone such as Europe/Berlin. UTC unless given.",
        ),
    ]
}

pub fn definitions() -> Vec<(&'static str, Value)> {
    use Operator::*;
    let pair = json!({ "type": "array", "items": to("operand"), "minItems": 2, "maxItems": 2 });
    let comparisons = Operator::NAMES.map(|(name, operator)| {
        let text = match operator {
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
        };
        (name, pair.clone(), text)
    });
    let others = [
        ("and", filled_list(to("condition")), "All of them."),
        ("or", filled_list(to("condition")), "Any of them."),
        (
            "not",
            to("condition"),
            "The opposite. Unknown stays unknown.",
        ),
        ("during", to("window"), "context.now is in the window."),
        (
            "exists",
            to("operand"),
            "The value is present. Never unknown.",
        ),
        (
            "rel",
            any_of([to("name"), to("rel")]),
            "The subject has this relation to the resource.",
        ),
    ];
    let mut test = object("One operator.", &[], others.into_iter().chain(comparisons));
    (test["minProperties"], test["maxProperties"]) = (1.into(), 1.into());
    let reference = [
        (
            "attr",
            typed("string"),
            "A path such as subject.attrs.department.",
        ),
        ("default", json!({}), "Used where the value is absent."),
        (
            "then",
            typed("array"),
            "Further keys. In a list, `length` is its size and a number is an index.",
        ),
    ];
    let operand = json!({
        "description": "A literal, \"${PATH}\", or {attr: PATH, default: LITERAL}.",
        "if": { "type": "object", "required": ["attr"] },
        "then": object("A reference.", &["attr"], reference),
    });
    let at = (
        "at",
        typed("string"),
        "A reference to the time in the context. context.now unless given.",
    );
    let rel = [
        ("relation", to("name"), "Such as owner."),
        (
            "subject",
            json!({}),
            "\"type:id\", {type, id} or a reference. The request's, unless given.",
        ),
        ("resource", json!({}), "Likewise."),
        (
            "ctx",
            typed("object"),
            "What relationships' conditions read as rel.KEY.",
        ),
    ];
    vec![
        (
            "condition",
            any_of([
                json!({ "type": "string", "description": "An expression in CEL." }),
                to("test"),
                typed("boolean"),
            ]),
        ),
        ("test", test),
        ("operand", operand),
        (
            "window",
            object("A window of time.", &[], window().into_iter().chain([at])),
        ),
        (
            "rel",
            object("A question about a relationship.", &["relation"], rel),
        ),
    ]
}
