//! A proof is never wrong: no request that brute force finds is proved impossible, and every example replays.

use std::cell::Cell;

use sayso::Policies;
use serde_json::{Value, json};

use super::permitting;
use crate::generate::{Case, GROUPS, Generator, ROLES, Style, domain, for_all, rendered};
use crate::support::*;

const CHANGES: [&str; 3] = ["newly_allowed", "newly_denied", "changed_obligations"];

/// How often the search proved, found an example, and could not tell.
#[derive(Default)]
struct Tally([Cell<usize>; 3]);

impl Tally {
    fn add(&self, is_proved: bool, is_found: bool) {
        self.0[if is_proved {
            0
        } else {
            2 - usize::from(is_found)
        }]
        .update(|count| count + 1);
    }

    fn assert_mostly_decided(&self, least_proved: usize, percent: usize) {
        let [proved, found, undecided] = self.0.each_ref().map(Cell::get);
        let said = format!("{proved} proved, {found} found, {undecided} undecided");
        println!("{said}");
        assert!(
            proved >= least_proved
                && found > 20
                && undecided * 100 <= percent * (proved + found + undecided),
            "{said}"
        );
    }
}

fn dir_of(documents: &[Value]) -> Dir {
    Dir::of_documents(&documents.iter().map(rendered).collect::<Vec<_>>())
}

/// The documents that are no policies, without what they would grant.
fn data(case: &Case) -> Vec<Value> {
    let mut data: Vec<Value> = case
        .documents()
        .iter()
        .filter(|it| it.get("rules").is_none() && it.get("policies").is_none())
        .cloned()
        .collect();
    for part in data
        .iter_mut()
        .filter_map(Value::as_object_mut)
        .flat_map(|it| it.values_mut())
        .filter_map(Value::as_object_mut)
    {
        for entry in part.values_mut().filter_map(Value::as_object_mut) {
            entry.retain(|key, _| {
                !["permissions", "open_until_first_policy"].contains(&key.as_str())
            });
        }
    }
    data
}

/// A directory that allows a request just where the condition is true of it.
fn only_where(case: &Case, condition: &Value) -> Dir {
    dir_of(&[data(case), vec![permitting(condition)]].concat())
}

fn change(old: &Policies, new: &Policies, request: &Value) -> Option<&'static str> {
    let [old, new] = [old, new].map(|policies| check(policies, request));
    let has_more = |a: &[_], b: &[_]| a.iter().any(|obligation| !b.contains(obligation));
    let has_other_obligations = has_more(&old.obligations, &new.obligations)
        || has_more(&new.obligations, &old.obligations);
    let changes = [
        !old.allowed && new.allowed,
        old.allowed && !new.allowed,
        old.allowed && new.allowed && has_other_obligations,
    ];
    changes
        .iter()
        .position(|it| *it)
        .map(|place| CHANGES[place])
}

fn assert_diff_is_right(old: &Dir, new: &Dir, requests: &[Value], tally: &Tally) {
    let (Ok(before), Ok(after)) = (Policies::load(old.path()), Policies::load(new.path())) else {
        return;
    };
    let ran = old.run(&format!("diff . {} --json", new.arg()));
    let (report, list) = (ran.json(), |report: &Value, key: &str| {
        report[key].as_array().unwrap().clone()
    });
    let found: Vec<&str> = CHANGES
        .into_iter()
        .filter(|kind| {
            list(&report, kind)
                .iter()
                .any(|it| it["source"] == "the search")
        })
        .collect();
    for kind in CHANGES {
        for example in list(&report, kind)
            .iter()
            .filter(|it| it["source"] == "the search")
        {
            assert_eq!(
                change(&before, &after, &example["request"]),
                Some(kind),
                "{example}"
            );
        }
    }
    let is_undecided = !list(&report, "undecided").is_empty();
    for request in requests {
        let change = change(&before, &after, request);
        assert!(
            change.is_none_or(|kind| found.contains(&kind) || is_undecided),
            "it misses that this is {change:?}: {request}"
        );
    }
    assert_eq!(
        (report["proved_same"] == true, ran.code == 0),
        (
            found.is_empty() && !is_undecided,
            found.is_empty() && !is_undecided
        )
    );
    if is_undecided && found.is_empty() {
        println!("{}", report["undecided"][0]["why"]);
    }
    tally.add(ran.code == 0, !found.is_empty());
}

fn any_request(generator: &mut Generator) -> Value {
    let mut request = generator.request();
    if generator.chance(40) {
        request["resource"] = generator.row("doc");
    }
    (0..generator.rng.u8(..3)).for_each(|_| generator.spoil(&mut request));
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
                .find_map(|it| it.get_mut("relationships"))
                .unwrap();
            stored
                .as_array_mut()
                .unwrap()
                .retain(|_| generator.chance(40));
        }
        while edited == json!(documents) {
            generator.edit(&mut edited);
        }
        json!({ "documents": documents, "edited": edited, "requests": (0..300).map(|_| any_request(generator)).collect::<Value>() })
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

/// Half of the pairs are close to saying the same, so that what parts them is an absent or a mistyped value.
#[test]
fn a_diff_of_two_conditions_agrees_with_brute_force() {
    let make = |generator: &mut Generator| {
        let [a, b] = [(); 2].map(|()| generator.condition(2));
        let [not_a, not_b] = [&a, &b].map(|it| json!({ "not": it }));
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
        let policy = json!({ "missing": generator.pick(&["strict", "lenient"]), "strict_types": generator.chance(20) });
        let [old, new] = generator
            .pick(&pairs)
            .map(|condition| with(policy.clone(), permitting(&condition)));
        json!({ "documents": [old, { "vars": { "frozen": true } }], "edited": [new, { "vars": { "frozen": true } }] })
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

/// Whether each condition is true of the request, false, or unknown.
fn truths(case: &Case, conditions: &[Value], request: &Value) -> Option<Vec<Option<bool>>> {
    let is_true = |condition: &Value| {
        Some(
            check(
                &Policies::load(only_where(case, condition).path()).ok()?,
                request,
            )
            .allowed,
        )
    };
    let truth = |it: &Value| {
        Some(if is_true(it)? {
            Some(true)
        } else {
            is_true(&json!({ "not": it }))?.then_some(false)
        })
    };
    conditions.iter().map(truth).collect()
}

/// Many conditions, each as it is of one request, leave little room: a false step of reasoning soon rules that request out.
#[test]
fn what_is_true_of_a_request_is_never_proved_impossible() {
    let make = |generator: &mut Generator| {
        let documents: Vec<Value> = generator
            .directory()
            .into_iter()
            .filter(|it| it.get("id").is_none())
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
        let (Some(request), conditions) = (case.requests().first(), case.list("conditions")) else {
            return;
        };
        let Some(truths) = truths(case, conditions, request) else {
            return;
        };
        let each = || conditions.iter().zip(&truths);
        let known = each().filter_map(|(it, truth)| {
            Some(if (*truth)? {
                it.clone()
            } else {
                json!({ "not": it })
            })
        });
        let unknown = each()
            .filter(|(_, truth)| truth.is_none())
            .flat_map(|(it, _)| [it.clone(), json!({ "not": it })]);
        let all = json!({ "and": known.chain([json!(true)]).collect::<Value>() });
        let but_for_doubt =
            json!({ "and": [all, { "or": unknown.chain([json!(false)]).collect::<Value>() }] });
        assert_diff_is_right(
            &only_where(case, &all),
            &only_where(case, &but_for_doubt),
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
            json!({ "and": [generator.condition(1), generator.condition(2), action, if generator.chance(70) { roleless } else { json!(true) }] })
        };
        let nevers: Value = (0..4).map(|_| never(generator)).collect();
        json!({ "documents": documents, "nevers": nevers, "requests": (0..300).map(|_| any_request(generator)).collect::<Value>() })
    };
    let tally = Tally::default();
    for_all(40, Style::Provable, make, |case, policies| {
        let (dir, nevers) = (case.dir(), case.list("nevers"));
        dir.write(
            "all_test.json",
            rendered(&json!({ "invariants": nevers.iter().map(|it| json!({ "never": it })).collect::<Value>() }))
                .to_string(),
        );
        let ran = dir.run("test . --json");
        let results = ran.json()["invariants"]
            .as_array()
            .cloned()
            .unwrap_or_default();
        assert!(case.is_shrunk || results.len() == nevers.len(), "{ran:?}");
        assert!(
            results.is_empty()
                || (ran.code == 0) == results.iter().all(|it| it["result"] == "proved"),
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
                        .find(|it| breaks(it) && it["resource"]["type"] != "policy"),
                    None,
                    "{never}"
                ),
                "broken" => assert!(breaks(&result["request"]), "{result}"),
                _ => println!("{}", result["undecided"]["why"]),
            }
            tally.add(result["result"] == "proved", result["result"] == "broken");
        }
    });
    tally.assert_mostly_decided(10, 15);
}

/// A condition that leaves the search little but this one request. `mirror` tells what a policy sees of it.
fn pinning(mirror: &Policies, request: &Value) -> Option<String> {
    let seen = check(mirror, request).obligations.pop()?.attrs?.fields;
    let seen = |key: &str| from_value(&seen[key]);
    let mut tests = vec![format!("context.now == {}", request["context"]["now"])];
    for path in [
        "subject.type",
        "subject.id",
        "action",
        "resource.type",
        "resource.id",
        "tenant",
        "application",
    ] {
        let value = path.split('.').fold(request, |value, key| &value[key]);
        let value = if value.is_null() && path == "subject.type" {
            json!("user")
        } else {
            value.clone()
        };
        tests.push(format!("{path} == {value}"));
    }
    for (list, names) in [("roles", ROLES), ("groups", GROUPS)] {
        let has = |name: &str| seen(list).as_array().unwrap().contains(&json!(name));
        tests.extend(names.map(|name| format!("({name:?} in subject.{list}) == {}", has(name))));
    }

    for side in ["subject", "resource"] {
        let scalars = ["dept", "level", "locked"]
            .map(|key| format!("{side}.attrs.{key} == {}", seen(side)[key]));
        tests.extend(scalars);
    }
    Some(tests.join(" && "))
}

/// Whatever part of the language lets a request in, the search must know of it.
#[test]
fn a_request_that_is_allowed_is_never_proved_impossible() {
    let make = |generator: &mut Generator| json!({ "documents": generator.directory(), "requests": (0..200).map(|_| generator.request()).collect::<Value>() });
    let tally = Tally::default();
    for_all(100, Style::Provable, make, |case, policies| {
        let computed = json!({ "roles": "subject.roles", "groups": "subject.groups", "subject": "subject.attrs", "resource": "resource.attrs" });
        let mut showing = permitting(&json!(true));
        showing["rules"][0]["obligations"] = json!([{ "type": "seen", "computed": computed }]);
        let Ok(mirror) = Policies::load(dir_of(&[data(case), vec![showing]].concat()).path())
        else {
            return;
        };
        let allowed = case
            .requests()
            .iter()
            .filter(|it| check(policies, it).allowed);
        let nevers: Vec<String> = allowed
            .filter_map(|request| pinning(&mirror, request))
            .take(20)
            .collect();
        let (dir, invariants) = (
            case.dir(),
            nevers
                .iter()
                .map(|it| json!({ "never": it }))
                .collect::<Value>(),
        );
        dir.write(
            "all_test.json",
            json!({ "invariants": invariants }).to_string(),
        );
        let ran = dir.run("test . --json");
        let results = ran.json()["invariants"]
            .as_array()
            .cloned()
            .unwrap_or_default();
        assert!(case.is_shrunk || results.len() == nevers.len(), "{ran:?}");
        for (never, result) in nevers.iter().zip(&results) {
            assert_ne!(result["result"], "proved", "{never}");
            tally.add(false, result["result"] == "broken");
        }
    });
    tally.assert_mostly_decided(0, 15);
}

/// What a relationship's condition means depends on variables and defs, and its place among the others must not count.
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
            json!({ "resource": "doc:1", "relation": "viewer", "subject": user, "condition": generator.pick(&conditions) })
        });
        let mut flags = [(); 5].map(|()| generator.rng.bool());
        let [old, new] = [(); 2].map(|()| {
            generator.rng.shuffle(&mut relationships);
            if generator.chance(60) {
                generator.rng.shuffle(&mut flags);
            }
            let [a, b, c, d, e] = flags;
            let defs = json!({ "d": format!("context.open == {d}"), "e": format!("context.open == {e}") });
            let data = json!({ "vars": { "a": a, "b": b, "c": c }, "defs": defs, "relationships": relationships });
            json!([data, permitting(&json!("rel('viewer')"))])
        });
        json!({ "documents": old, "edited": new })
    };
    let mut requests = Vec::new();
    for user in USERS {
        for open in [true, false] {
            let resource = json!({ "type": "doc", "id": "1" });
            let more = json!({ "subject": { "id": user }, "resource": resource, "context": { "open": open } });
            requests.push(with(asking("read"), more));
        }
    }
    let tally = Tally::default();
    for_all(150, Style::Provable, make, |case, _| {
        assert_diff_is_right(&case.dir(), &dir_of(case.list("edited")), &requests, &tally)
    });
    let [proved, found, undecided] = tally.0.each_ref().map(Cell::get);
    assert!(
        proved > 20 && found + undecided > 20,
        "{proved} proved, {found} found, {undecided} undecided"
    );
}
