//! What must hold of every directory and every request.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use sayso::v1::{CheckResponse, Outcome, TraceStep, trace_step};
use serde_json::{Value, json};

use crate::generate::{Generator, Style, for_all, twin};
use crate::naive;
use crate::support::*;

const REQUESTS: usize = 30;

fn spoilt_request(generator: &mut Generator) -> Value {
    let mut request = generator.request();
    while generator.chance(35) {
        generator.spoil(&mut request);
    }
    request
}

fn directory_and_requests(generator: &mut Generator) -> Value {
    json!({
        "documents": generator.directory(),
        "requests": (0..REQUESTS).map(|_| spoilt_request(generator)).collect::<Value>(),
    })
}

/// A condition as the only permit for `if`, and as the only deny for `unless`, so that unknown
/// shows too.
fn showing(name: &str, condition: &Value) -> Value {
    let rule = |effect, action: &str| {
        json!({
            "effect": effect,
            "actions": format!("{action}-{name}"),
            "resource": { "type": "*" },
        })
    };
    let tested = |rule| with(rule, json!({ "condition": condition }));
    json!({
        "id": name,
        "rules": [
            tested(rule("permit", "if")),
            rule("permit", "unless"),
            tested(rule("deny", "unless")),
        ],
    })
}

/// The truth of the condition in the policy `showing(name, …)`, given whether it allows an action.
fn shown_truth(name: &str, allows: impl Fn(&str) -> bool) -> Option<bool> {
    if allows(&format!("if-{name}")) {
        Some(true)
    } else if allows(&format!("unless-{name}")) {
        Some(false)
    } else {
        None
    }
}

fn with_action(request: &Value, action: &str) -> Value {
    with(request.clone(), json!({ "action": action }))
}

/// What the engine makes of that condition.
fn truth(policies: &sayso::Policies, name: &str, request: &Value) -> Option<bool> {
    shown_truth(name, |action| {
        check(policies, &with_action(request, action)).allowed
    })
}

#[test]
fn the_engine_agrees_with_the_naive_evaluator() {
    let reasons = RefCell::new(BTreeMap::<&str, usize>::new());
    for_all(
        400,
        Style::Everything,
        directory_and_requests,
        |case, policies| {
            for request in case.requests() {
                let wanted = naive::decide(case.documents(), request);
                let got = check(policies, request);
                let mut obligations = BTreeSet::new();
                if got.allowed {
                    obligations.extend(got.obligations.iter().map(|owed| owed.r#type.clone()));
                }
                let policy_id = wanted.policy_id.as_ref().map(|_| got.policy_id.clone());
                assert_eq!(
                    (reason(&got).as_str(), got.allowed),
                    (wanted.reason, wanted.reason == "matched")
                );
                assert_eq!(
                    (&policy_id, &obligations),
                    (&wanted.policy_id, &wanted.obligations)
                );
                assert!(
                    wanted.reason != "indeterminate" || !got.errors.is_empty(),
                    "an unknown deny names no cause"
                );
                *reasons.borrow_mut().entry(wanted.reason).or_default() += 1;
            }
        },
    );
    let reasons = reasons.take();
    assert!(
        reasons.len() == 6 && reasons.values().all(|count| *count > 100),
        "the cases are lopsided: {reasons:?}"
    );
}

#[test]
fn among_rules_that_differ_only_by_a_value_none_that_matters_is_left_out() {
    let reasons = RefCell::new(BTreeMap::<String, usize>::new());
    let make = |generator: &mut Generator| {
        let mut case = directory_and_requests(generator);
        let documents = case["documents"].as_array_mut().unwrap();
        documents.retain(|document| document.get("id").is_none());
        documents.extend(
            (0..generator.rng.u8(1..3))
                .map(|n| generator.policy_of_similar_rules(&format!("crowd{n}"))),
        );
        case
    };
    for_all(400, Style::Everything, make, |case, policies| {
        for request in case.requests() {
            let got = check(policies, request);
            let wanted = naive::decide(case.documents(), request);
            assert_eq!(reason(&got), wanted.reason);
            assert!(
                wanted.policy_id.is_none_or(|id| id == got.policy_id),
                "{got:?}"
            );
            // A trace is given the first hundred rules whatever the index says, so it shows any
            // that was left out.
            let traced = check(policies, &with(request.clone(), json!({ "explain": true }))).trace;
            let is_rule = |step: &&TraceStep| step.kind() == trace_step::Kind::Rule;
            let count = |outcome| {
                traced
                    .iter()
                    .filter(is_rule)
                    .filter(|step| step.outcome() == outcome)
                    .count()
            };
            assert!(
                count(Outcome::Unknown) == 0 || !got.errors.is_empty(),
                "{got:?}"
            );
            let reported = format!("{} (", got.rule_id);
            assert!(
                got.rule_id.is_empty()
                    || traced.iter().any(|step| step.text.starts_with(&reported)),
                "{got:?}"
            );
            *reasons.borrow_mut().entry(reason(&got)).or_default() += 1;
        }
    });
    let reasons = reasons.take();
    assert!(
        reasons.len() == 5 && reasons.values().all(|count| *count > 100),
        "the cases are lopsided: {reasons:?}"
    );
}

#[test]
fn an_expression_is_true_false_or_unknown_as_the_naive_evaluator_has_it() {
    let seen = RefCell::new(BTreeMap::<Option<bool>, usize>::new());
    let make = |generator: &mut Generator| {
        generator.cel_percent = 100;
        let mut case = directory_and_requests(generator);
        let documents = case["documents"].as_array_mut().unwrap();
        documents.retain(|document| document.get("id").is_none());
        documents.insert(0, showing("it", &generator.expression()));
        case
    };
    for_all(600, Style::Everything, make, |case, policies| {
        for request in case.requests() {
            let wanted = shown_truth("it", |action| {
                naive::decide(case.documents(), &with_action(request, action)).reason == "matched"
            });
            let got = truth(policies, "it", request);
            assert_eq!(got, wanted);
            *seen.borrow_mut().entry(got).or_default() += 1;
        }
    });
    let seen = seen.take();
    assert!(
        seen.len() == 3 && seen.values().all(|count| *count > 2000),
        "the cases are lopsided: {seen:?}"
    );
}

#[test]
fn a_json_condition_and_its_cel_twin_agree() {
    let make = |generator: &mut Generator| {
        generator.cel_percent = 0;
        let (json, cel) = std::iter::repeat_with(|| generator.condition(0))
            .find_map(|json| Some((json.clone(), twin(&json)?)))
            .unwrap();
        let data = json!({
            "vars": { "frozen": true },
            "relationships": ["doc:1#owner@user:ana", "doc:2#viewer@user:*"],
        });
        let requests: Value = (0..REQUESTS).map(|_| generator.request()).collect();
        json!({
            "documents": [data, showing("json", &json), showing("cel", &json!(cel))],
            "requests": requests,
        })
    };
    let written = RefCell::new(Vec::new());
    for_all(300, Style::Everything, make, |case, policies| {
        // A twin is only one for as long as neither side is cut.
        if written
            .borrow()
            .last()
            .is_some_and(|last: &Vec<Value>| case.is_shrunk && last != case.documents())
        {
            return;
        }
        written.borrow_mut().push(case.documents().to_vec());
        for request in case.requests() {
            assert_eq!(
                truth(policies, "json", request),
                truth(policies, "cel", request)
            );
        }
    });
}

#[test]
fn explain_never_changes_an_answer() {
    for_all(
        100,
        Style::Everything,
        directory_and_requests,
        |case, policies| {
            for request in case.requests() {
                let explained = check(policies, &with(request.clone(), json!({ "explain": true })));
                assert!(!explained.trace.is_empty() || reason(&explained) == "no_match");
                assert_eq!(
                    CheckResponse {
                        trace: Vec::new(),
                        ..explained
                    },
                    check(policies, request)
                );
            }
        },
    );

    // In a batch that uses up its call's budget, the same items must be the ones that go without.
    // A trace goes on past the false test, so it costs far more than the decision.
    let costly = |count| {
        format!(
            "[{}].exists(n, context.text.contains('b'))",
            vec!["0"; count].join(", ")
        )
    };
    let condition = format!("{} || context.never && {}", costly(400), costly(2000));
    let deny =
        json!({ "effect": "deny", "actions": "read", "resource": "doc", "condition": condition });
    let dir = Dir::of_documents(&[yaml(ALLOW_ALL), json!({ "rules": [deny] })]);
    let defaults = with(
        asking("read"),
        json!({ "context": { "text": "a".repeat(160_000), "never": false } }),
    );
    block_on(async {
        let sidecar = Sidecar::start(dir.path(), "").await;
        let mut answers = Vec::new();
        for explain in [false, true] {
            let items = vec![json!({ "explain": explain }); 30];
            let results = sidecar
                .client()
                .batch_check(batch(&defaults, &items))
                .await
                .unwrap()
                .into_inner()
                .results;
            answers.push(Vec::from_iter(results.into_iter().map(|result| {
                CheckResponse {
                    trace: Vec::new(),
                    ..result
                }
            })));
        }
        assert!(answers[0][0].allowed && !answers[0][29].allowed);
        assert_eq!(answers[0], answers[1]);
    });
}

#[test]
fn dropping_or_mistyping_an_attribute_never_turns_a_denial_into_an_allow() {
    let make = |generator: &mut Generator| {
        let documents = generator.directory();
        let mut pairs = Vec::new();
        for _ in 0..REQUESTS {
            let mut request = generator.request();
            for _ in 0..3 {
                let before = request.to_string();
                generator.spoil(&mut request);
                // As text, so that shrinking leaves the two alike.
                pairs.push(format!("[{before}, {request}]"));
            }
        }
        json!({ "documents": documents, "requests": pairs })
    };
    let allows_lost = Cell::new(0);
    for_all(300, Style::FailClosed, make, |case, policies| {
        for pair in case.requests() {
            let pair: [Value; 2] = serde_json::from_str(pair.as_str().unwrap()).unwrap();
            let [was_allowed, is_allowed] = pair.map(|request| check(policies, &request).allowed);
            assert!(was_allowed || !is_allowed);
            allows_lost.set(allows_lost.get() + usize::from(was_allowed && !is_allowed));
        }
    });
    assert!(
        allows_lost.get() > 50,
        "spoiling hardly mattered: {allows_lost:?}"
    );
}

#[test]
fn renaming_reordering_or_converting_files_never_changes_an_answer() {
    for_all(
        60,
        Style::Everything,
        directory_and_requests,
        |case, original| {
            let mut documents = case.written();
            fastrand::Rng::with_seed(documents.len() as u64).shuffle(&mut documents);
            let (first, rest) = documents.split_at(documents.len() / 2);
            let moved = Dir::new([
                ("z/deep/all.JSON", json!(first).to_string()),
                ("a.jsonc", json!(rest).to_string()),
            ]);
            let converted = Dir::new([
                ("one.yaml", moved.run("convert z/deep/all.JSON").stdout),
                ("two.yml", moved.run("convert a.jsonc").stdout),
            ]);
            let others = [moved.load(), converted.load()];
            for request in case.requests() {
                let answer = |policies| CheckResponse {
                    revision: String::new(),
                    ..check(policies, request)
                };
                for other in &others {
                    assert_eq!(answer(other), answer(original));
                }
            }
        },
    );
}

#[test]
fn a_batch_equals_check_item_by_item() {
    let make = |generator: &mut Generator| {
        let documents = generator.directory();
        let mut requests = vec![spoilt_request(generator)];
        for number in 0..REQUESTS {
            let mut item = with(
                spoilt_request(generator),
                json!({ "request_id": number.to_string() }),
            );
            item["context"]
                .as_object_mut()
                .unwrap()
                .retain(|_, _| generator.chance(50));
            item.as_object_mut()
                .unwrap()
                .retain(|_, _| generator.chance(50));
            requests.push(item);
        }
        json!({ "documents": documents, "rows": [requests.remove(0)], "requests": requests })
    };
    for_all(25, Style::Everything, make, |case, _| {
        let [defaults] = case.list("rows") else {
            return;
        };
        let items = case.requests();
        let dir = case.dir();
        block_on(async {
            let sidecar = Sidecar::start(dir.path(), "").await;
            let answered = sidecar
                .client()
                .batch_check(batch(defaults, items))
                .await
                .unwrap()
                .into_inner();
            assert_eq!(answered.results.len(), items.len());
            for (item, result) in items.iter().zip(answered.results) {
                let mut whole = with(defaults.clone(), item.clone());
                whole["context"] = with(
                    defaults["context"].clone(),
                    item.get("context").cloned().unwrap_or(json!({})),
                );
                whole["relationships"] = [defaults, item]
                    .iter()
                    .flat_map(|part| naive::items(&part["relationships"]))
                    .cloned()
                    .collect();
                assert_eq!(result, sidecar.check(&whole).await);
                assert_eq!(result.revision, answered.revision);
            }
        });
    });
}
