//! A proof is never wrong: no request that brute force finds is proved impossible, and every
//! example replays.

use serde_json::{Value, json};

use super::fixtures::permitting;
use super::harness::{
    Tally, assert_diff_is_right, dir_of, mirror, only_where, pinning, test_invariants, truths,
};
use crate::generate::{Generator, Style, domain, for_all, rendered};
use crate::support::*;

/// A request that may have an odd resource, and up to two spoilt attributes.
fn any_request(generator: &mut Generator) -> Value {
    let mut request = generator.request();
    if generator.chance(40) {
        request["resource"] = generator.row("doc");
    }
    for _ in 0..generator.rng.u8(..3) {
        generator.spoil(&mut request);
    }
    request
}

#[test]
fn a_diff_of_an_edited_directory_misses_no_kind_of_change() {
    let make = |generator: &mut Generator| {
        let documents = generator.directory();
        let mut edited = json!(documents);
        if generator.chance(15) {
            let stored = edited
                .as_array_mut()
                .unwrap()
                .iter_mut()
                .find_map(|document| document.get_mut("relationships"))
                .unwrap();
            stored
                .as_array_mut()
                .unwrap()
                .retain(|_| generator.chance(40));
        }
        while edited == json!(documents) {
            generator.edit(&mut edited);
        }
        json!({
            "documents": documents,
            "edited": edited,
            "requests": (0..300).map(|_| any_request(generator)).collect::<Value>(),
        })
    };
    let tally = Tally::default();
    for_all(100, Style::Provable, make, |case, _| {
        assert_diff_is_right(
            &case.dir(),
            &dir_of(case.list("edited")),
            case.requests(),
            &tally,
        )
    });
    tally.assert_mostly_decided(10, 15);
}

/// Half of the pairs are close to saying the same, so that what parts them is an absent or a
/// mistyped value.
#[test]
fn a_diff_of_two_conditions_agrees_with_brute_force() {
    let make = |generator: &mut Generator| {
        let [a, b] = [(); 2].map(|()| generator.condition(2));
        let [not_a, not_b] = [&a, &b].map(|condition| json!({ "not": condition }));
        let pairs = [
            [a.clone(), json!({ "and": [a, { "or": [b, not_b] }] })],
            [json!({ "or": [a, not_a] }), json!({ "or": [b, not_b] })],
            [a.clone(), json!({ "or": [a, b] })],
            [json!({ "and": [a, not_b] }), json!(false)],
            [
                json!({ "not": { "and": [a, b] } }),
                json!({ "or": [not_b, not_a] }),
            ],
        ];
        let policy = json!({
            "missing": generator.pick(&["strict", "lenient"]),
            "strict_types": generator.chance(20),
        });
        let [old, new] = generator
            .pick(&pairs)
            .map(|condition| with(policy.clone(), permitting(&condition)));
        json!({
            "documents": [old, { "vars": { "frozen": true } }],
            "edited": [new, { "vars": { "frozen": true } }],
        })
    };
    let tally = Tally::default();
    for_all(150, Style::Provable, make, |case, _| {
        let requests = domain(
            &rendered(&json!([case.documents(), case.list("edited")])).to_string(),
            1500,
            1,
        );
        assert_diff_is_right(&case.dir(), &dir_of(case.list("edited")), &requests, &tally);
    });
    tally.assert_mostly_decided(20, 10);
}

/// Many conditions, each as it is of one request, leave few requests: a false step of reasoning
/// soon rules that request out.
#[test]
fn what_is_true_of_a_request_is_never_proved_impossible() {
    let make = |generator: &mut Generator| {
        let documents: Vec<Value> = generator
            .directory()
            .into_iter()
            .filter(|document| document.get("id").is_none())
            .collect();
        let conditions: Vec<Value> = (0..generator.rng.usize(4..16))
            .map(|_| generator.condition(2))
            .collect();
        let mut request = any_request(generator);
        if generator.chance(60) {
            request = domain(
                &rendered(&json!(conditions)).to_string(),
                1,
                generator.rng.u64(..),
            )
            .remove(0);
        }
        request["context"]["now"] = request["context"]["now"]
            .as_str()
            .map_or(json!("2026-06-01T07:00:00Z"), Value::from);
        request["resource"]["type"] = json!("doc");
        json!({ "documents": documents, "conditions": conditions, "requests": [request] })
    };
    let tally = Tally::default();
    for_all(150, Style::Provable, make, |case, _| {
        let Some(request) = case.requests().first() else {
            return;
        };
        let conditions = case.list("conditions");
        let Some(truths) = truths(case, conditions, request) else {
            return;
        };
        let mut known = Vec::new();
        let mut unknown = Vec::new();
        for (condition, truth) in conditions.iter().zip(truths) {
            let negated = json!({ "not": condition });
            match truth {
                Some(true) => known.push(condition.clone()),
                Some(false) => known.push(negated),
                None => unknown.extend([condition.clone(), negated]),
            }
        }
        known.push(json!(true));
        unknown.push(json!(false));
        // The request passes the first and not the second, so the diff must find a change.
        let all = json!({ "and": known });
        let with_one_more_known = json!({ "and": [all, { "or": unknown }] });
        assert_diff_is_right(
            &only_where(case, &all),
            &only_where(case, &with_one_more_known),
            case.requests(),
            &tally,
        );
    });
    tally.assert_mostly_decided(0, 25);
}

#[test]
fn an_invariant_is_proved_only_if_no_request_breaks_it() {
    let make = |generator: &mut Generator| {
        let documents = generator.directory();
        let never = |generator: &mut Generator| {
            let action = json!({ "==": ["$action", generator.pick(&["edit", "share:link"])] });
            let roleless = json!({ "not": { "hasAny": ["$subject.roles", ["editor", "viewer"]] } });
            json!({
                "and": [
                    generator.condition(1),
                    generator.condition(2),
                    action,
                    if generator.chance(70) { roleless } else { json!(true) },
                ],
            })
        };
        let nevers: Value = (0..4).map(|_| never(generator)).collect();
        json!({
            "documents": documents,
            "nevers": nevers,
            "requests": (0..300).map(|_| any_request(generator)).collect::<Value>(),
        })
    };
    let tally = Tally::default();
    for_all(40, Style::Provable, make, |case, policies| {
        let nevers = case.list("nevers");
        let (ran, results) = test_invariants(case, nevers);
        assert!(
            results.is_empty()
                || (ran.code == 0) == results.iter().all(|result| result["result"] == "proved"),
            "{ran:?}"
        );
        for (never, result) in nevers.iter().zip(&results) {
            let forbidding = only_where(case, never).load();
            let breaks = |request: &Value| {
                check(policies, request).allowed && check(&forbidding, request).allowed
            };
            match result["result"].as_str().unwrap() {
                "proved" => assert_eq!(
                    case.requests()
                        .iter()
                        .find(|request| breaks(request) && request["resource"]["type"] != "policy"),
                    None,
                    "{never}"
                ),
                "broken" => assert!(breaks(&result["request"]), "{result}"),
                _ => println!("{}", result["undecided"]["why"]),
            }
            tally.add_invariant(&result["result"]);
        }
    });
    tally.assert_mostly_decided(10, 15);
}

/// Whatever part of the language lets a request in, the search must know of it.
#[test]
fn a_request_that_is_allowed_is_never_proved_impossible() {
    let make = |generator: &mut Generator| {
        json!({
            "documents": generator.directory(),
            "requests": (0..200).map(|_| generator.request()).collect::<Value>(),
        })
    };
    let tally = Tally::default();
    for_all(100, Style::Provable, make, |case, policies| {
        let Some(mirror) = mirror(case) else {
            return;
        };
        let nevers: Vec<Value> = case
            .requests()
            .iter()
            .filter(|request| check(policies, request).allowed)
            .filter_map(|request| pinning(&mirror, request))
            .map(Value::from)
            .take(20)
            .collect();
        let (_, results) = test_invariants(case, &nevers);
        for (never, result) in nevers.iter().zip(&results) {
            assert_ne!(result["result"], "proved", "{never}");
            tally.add_invariant(&result["result"]);
        }
    });
    tally.assert_mostly_decided(0, 15);
}

/// What a relationship's condition means depends on variables and defs, and its place among the
/// others must not count.
#[test]
fn a_diff_sees_through_the_order_of_relationships_with_conditions() {
    const USERS: [&str; 3] = ["ana", "ben", "cy"];
    let make = |generator: &mut Generator| {
        let conditions = [
            "vars.a",
            "vars.b",
            "!vars.c",
            "defs.d",
            "defs.e",
            "context.open == vars.a",
        ];
        let mut relationships = USERS.map(|user| {
            json!({
                "resource": "doc:1",
                "relation": "viewer",
                "subject": user,
                "condition": generator.pick(&conditions),
            })
        });
        let mut flags = [(); 5].map(|()| generator.rng.bool());
        let [old, new] = [(); 2].map(|()| {
            generator.rng.shuffle(&mut relationships);
            if generator.chance(60) {
                generator.rng.shuffle(&mut flags);
            }
            let [a, b, c, d, e] = flags;
            let defs = json!({
                "d": format!("context.open == {d}"),
                "e": format!("context.open == {e}"),
            });
            let data = json!({
                "vars": { "a": a, "b": b, "c": c },
                "defs": defs,
                "relationships": relationships,
            });
            json!([data, permitting(&json!("rel('viewer')"))])
        });
        json!({ "documents": old, "edited": new })
    };
    let mut requests = Vec::new();
    for user in USERS {
        for open in [true, false] {
            let resource = json!({ "type": "doc", "id": "1" });
            let more = json!({
                "subject": { "id": user },
                "resource": resource,
                "context": { "open": open },
            });
            requests.push(with(asking("read"), more));
        }
    }
    let tally = Tally::default();
    for_all(150, Style::Provable, make, |case, _| {
        assert_diff_is_right(&case.dir(), &dir_of(case.list("edited")), &requests, &tally)
    });
    let proved = tally.proved.get();
    let found = tally.found.get();
    let undecided = tally.undecided.get();
    assert!(
        proved > 20 && found + undecided > 20,
        "{proved} proved, {found} found, {undecided} undecided"
    );
}
