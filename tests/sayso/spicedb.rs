//! `rel` answered by a remote checker gives the local graph's answers. `tests/external` has the
//! real SpiceDB.

use std::cell::RefCell;
use std::collections::BTreeMap;

use sayso::v1::CheckResponse;
use serde_json::{Value, json};

use crate::generate::{Generator, Style, for_all};
use crate::support::*;

async fn ask_batch(sidecar: &Sidecar, items: &[Value]) -> Vec<CheckResponse> {
    sidecar
        .client()
        .batch_check(batch(&json!({}), items))
        .await
        .unwrap()
        .into_inner()
        .results
}

/// Everything allowed, unless one of these conditions of denies holds.
fn denying(conditions: &[String]) -> Dir {
    let deny = |condition| {
        json!({
            "effect": "deny",
            "actions": "read",
            "resource": "doc",
            "condition": condition,
        })
    };
    Dir::of_documents(&[
        yaml(ALLOW_ALL),
        json!({ "rules": conditions.iter().map(deny).collect::<Value>() }),
    ])
}

fn with_teams(count: usize) -> Value {
    let teams: Value = (0..count).map(|n| format!("t{n}")).collect();
    with(
        asking("read"),
        json!({ "resource": { "type": "doc", "id": "plan", "attrs": { "teams": teams } } }),
    )
}

#[test]
fn every_answer_is_the_local_graphs() {
    let make = |generator: &mut Generator| {
        let requests: Value = (0..24)
            .map(|_| generator.request_about_relations())
            .collect();
        json!({ "documents": generator.directory_of_relations(), "requests": requests })
    };
    let reasons = RefCell::new(BTreeMap::<String, usize>::new());
    let rounds = RefCell::new(BTreeMap::<usize, usize>::new());
    for_all(80, Style::Everything, make, |case, local| {
        let graph = case
            .documents()
            .iter()
            .filter_map(|document| document["relationships"].as_array())
            .flatten();
        let graph = graph
            .map(|relationship| relationship.as_str().unwrap().to_owned())
            .collect();
        let dir = case.dir();
        block_on(async {
            let spicedb = FakeSpiceDb::start(graph).await;
            let sidecar = Sidecar::start(dir.path(), &spicedb.flags).await;
            let batched = ask_batch(&sidecar, case.requests()).await;
            for (number, (request, in_batch)) in case.requests().iter().zip(batched).enumerate() {
                spicedb.take_calls();
                let alone = sidecar
                    .check(&with(
                        request.clone(),
                        json!({ "explain": number % 4 == 0 }),
                    ))
                    .await;
                *rounds
                    .borrow_mut()
                    .entry(spicedb.take_calls().len().min(2))
                    .or_default() += 1;
                let wanted = check(local, request);
                for got in [alone, in_batch] {
                    assert_eq!(
                        (got.allowed, got.reason(), &got.obligations, &got.challenge),
                        (
                            wanted.allowed,
                            wanted.reason(),
                            &wanted.obligations,
                            &wanted.challenge
                        ),
                    );
                    // Of several rules that match, one that needs no question may be reported.
                    let is_same_rule =
                        (&got.policy_id, &got.rule_id) == (&wanted.policy_id, &wanted.rule_id);
                    assert!(
                        !is_same_rule || got.message == wanted.message,
                        "{got:?} {wanted:?}"
                    );
                }
                *reasons.borrow_mut().entry(reason(&wanted)).or_default() += 1;
            }
        });
    });
    for counts in [
        Vec::from_iter(reasons.take().into_values()),
        Vec::from_iter(rounds.take().into_values()),
    ] {
        assert!(
            counts.len() >= 3 && counts.iter().all(|count| *count > 10),
            "the cases are lopsided: {counts:?}"
        );
    }
}

#[tokio::test]
async fn a_ban_is_found_behind_a_branch_and_late_in_a_list_in_one_round() {
    let spicedb = FakeSpiceDb::start(vec![
        "doc:plan#banned@user:ana".into(),
        "team:t99#banned@user:ana".into(),
    ])
    .await;
    for condition in [
        "!(rel('owner') ? true : !rel('banned'))",
        "size(resource.attrs.teams.filter(t, rel('banned', 'team', t))) > 0",
    ] {
        let dir = denying(&[condition.to_owned()]);
        let answer = Sidecar::start(dir.path(), &spicedb.flags)
            .await
            .check(&with_teams(100))
            .await;
        assert_eq!(
            (reason(&answer).as_str(), spicedb.take_calls().len()),
            ("explicit_deny", 1),
            "{condition}"
        );
    }
}

#[tokio::test]
async fn a_ban_that_comes_after_rules_which_use_up_the_budget_still_denies() {
    let spicedb = FakeSpiceDb::start(vec!["doc:plan#banned@user:ana".into()]).await;
    // Only an evaluation that does not know `owner` reaches the comprehensions.
    let costly = "rel('owner') && resource.attrs.teams.exists(a, resource.attrs.teams.map(b, \
        resource.attrs.teams) == [])";
    let dir = denying(&[costly.to_owned(), "rel('banned')".to_owned()]);
    let answer = Sidecar::start(dir.path(), &spicedb.flags)
        .await
        .check(&with_teams(2000))
        .await;
    assert_eq!(reason(&answer), "explicit_deny");
}

#[tokio::test]
async fn an_admins_batch_is_allowed_however_many_questions_the_other_rules_have() {
    let spicedb = FakeSpiceDb::start(Vec::new()).await;
    let permit = |n| {
        let condition =
            format!("rel('role{n}') && !resource.attrs.teams.exists(t, t == 'closed{n}')");
        json!({ "effect": "permit", "actions": "read", "resource": "doc", "condition": condition })
    };
    let admin =
        json!({ "effect": "permit", "actions": "read", "resource": "doc", "roles": ["admin"] });
    let dir = Dir::of_documents(&[
        json!({ "rules": (0..6).map(permit).chain([admin]).collect::<Value>() }),
    ]);
    let item = with(
        with_teams(100),
        json!({ "subject": { "id": "ana", "roles": ["admin"] } }),
    );
    let answers = ask_batch(
        &Sidecar::start(dir.path(), &spicedb.flags).await,
        &vec![item; 1000],
    )
    .await;
    assert!(
        answers
            .iter()
            .all(|answer| answer.allowed && answer.errors.is_empty()),
        "{:?}",
        answers[999]
    );
    assert_eq!(spicedb.take_calls(), Vec::<usize>::new());
}

#[tokio::test]
async fn questions_past_a_limit_are_unknown_and_say_so() {
    // Each rule is false only for a mix of answers, which no guess has, and hides the next rule
    // until then.
    let spicedb = FakeSpiceDb::start(
        (0..40)
            .map(|n| format!("doc:plan#yes{n}@user:ana"))
            .collect(),
    )
    .await;
    let deny = |n| {
        let condition = format!("rel('not{n}') || !rel('yes{n}')");
        json!({ "effect": "deny", "actions": "read", "resource": "doc", "condition": condition })
    };
    let chain = |length| {
        let policy = json!({
            "algorithm": "first-applicable",
            "rules": (0..length).map(deny).collect::<Value>(),
        });
        Dir::of_documents(&[yaml(ALLOW_ALL), policy])
    };
    let wide = denying(&["resource.attrs.teams.exists(t, rel('banned', 'team', t))".to_owned()]);
    for (dir, teams, error) in [
        (&chain(30), 0, ""),
        (&chain(40), 0, "32 rounds"),
        (&wide, 20_000, ""),
        (&wide, 40_000, "4 MiB of questions"),
    ] {
        let answer = Sidecar::start(dir.path(), &spicedb.flags)
            .await
            .check(&with_teams(teams))
            .await;
        assert_eq!(answer.allowed, error.is_empty(), "{answer:?}");
        assert!(
            answer.allowed || answer.errors[0].message.contains(error),
            "{answer:?}"
        );
    }
}

#[tokio::test]
async fn a_spicedb_that_never_answers_is_unknown_and_is_asked_only_when_it_matters() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let rules = "rules:
      - {effect: permit, actions: [read, edit, print], resource: doc}
      - {effect: permit, actions: [read, own], resource: doc, condition: {rel: owner}}
      - {effect: permit, actions: [visit], resource: doc, condition: {not: {rel: banned}}}
      - {effect: deny, actions: [edit, print], resource: doc, condition: {rel: banned}}
      - {effect: deny, actions: [print], resource: doc}";
    let dir = Dir::new([
        ("p.yaml", rules),
        ("d.yaml", "relationships: ['doc:plan#owner@user:ana']"),
    ]);
    let mut command = binary();
    command.env("SAYSO_SPICEDB_TOKEN", "canary-token");
    let flags = format!(
        "--spicedb {} --spicedb-timeout 50ms --metrics 127.0.0.1:0 --log-level debug",
        silent.local_addr().unwrap()
    );
    let sidecar = Sidecar::launch(command, dir.path(), &flags).await;

    for (action, wanted) in [("read", "matched"), ("print", "explicit_deny")] {
        assert_eq!(reason(&sidecar.check(&asking(action)).await), wanted);
    }
    assert_eq!(sidecar.metric("sayso_spicedb_calls_total"), 0.0);
    let answered = sidecar
        .client()
        .batch_check(batch(&json!({}), &["own", "visit", "edit"].map(asking)))
        .await
        .unwrap()
        .into_inner();
    assert!(
        answered
            .results
            .iter()
            .all(|result| !result.allowed && result.errors[0].message.contains("SpiceDB")),
        "{answered:?}"
    );
    assert_eq!(sidecar.metric("sayso_spicedb_calls_total"), 1.0);

    let own = sidecar
        .client()
        .check(to_wire(&with(
            asking("own"),
            json!({ "relationships": ["doc:plan#owner@user:ana"] }),
        )))
        .await;
    assert_eq!(own.unwrap_err().code(), tonic::Code::InvalidArgument);
    assert!(
        sidecar
            .status()
            .await
            .warnings
            .iter()
            .any(|warning| warning.message.contains("are not used"))
    );
    assert!(!sidecar.log_text().contains("canary-token"));
}
