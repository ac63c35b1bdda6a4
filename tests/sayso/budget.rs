//! Work is bounded, is not done twice, and holds nobody else up.

use serde_json::{Value, json};

use crate::support::*;

fn rules(effect: &str, conditions: impl Iterator<Item = Value>) -> Value {
    let rule = |condition| {
        json!({
            "effect": effect,
            "actions": ["read"],
            "resource": "doc",
            "condition": condition,
        })
    };
    json!({ "rules": conditions.map(rule).collect::<Value>() })
}

fn with_context(context: Value) -> Value {
    with(asking("read"), json!({ "context": context }))
}

/// Denies that are all false leave the permit standing, unless the budget runs out on the way.
fn survives(denies: Value, more: Value, request: &Value) -> bool {
    check(
        &Dir::of_documents(&[yaml(ALLOW_ALL), denies, more]).load(),
        request,
    )
    .allowed
}

#[test]
fn nested_comprehensions_and_growing_values_end_at_the_budget_as_unknown() {
    let doubling = (1..40).map(|n| {
        (
            format!("d{n}"),
            json!(format!("defs.d{0} + defs.d{0}", n - 1)),
        )
    });
    let defs = json!({
        "defs": doubling.chain([("d0".to_owned(), json!("subject.id"))]).collect::<serde_json::Map<_, _>>(),
    });
    let request = with_context(json!({ "n": Vec::from_iter(0..3000) }));
    for condition in [
        "context.n.exists(a, context.n.exists(b, context.n.exists(c, \
         a + b + c + a + b + c + a + b + c + a + b + c < 0)))",
        "size(context.n.map(a, context.n)) < 0",
        "size(defs.d39) < 0",
    ] {
        let policies = Dir::of_documents(&[
            yaml(ALLOW_ALL),
            rules("deny", [json!(condition)].into_iter()),
            defs.clone(),
        ])
        .load();
        let answer = check(&policies, &request);
        assert_eq!(reason(&answer), "indeterminate", "{condition}");
        assert!(
            answer.errors[0].message.contains("budget"),
            "{condition}: {answer:?}"
        );
    }
}

#[test]
fn a_long_list_is_indexed_once_whichever_side_it_is_on() {
    let request = with_context(
        json!({ "teams": (0..20_000).map(|n| format!("team-{n}")).collect::<Value>() }),
    );
    let each = |n: usize| match n % 3 {
        0 => json!({ "hasAny": ["$context.teams", [format!("other-{n}")]] }),
        1 => json!({ "hasAny": [[format!("other-{n}")], "$context.teams"] }),
        _ => json!(format!("'other-{n}' in context.teams")),
    };
    assert!(survives(
        rules("deny", (0..3000).map(each)),
        json!({ "vars": {} }),
        &request
    ));
}

#[test]
fn a_def_a_comprehension_and_a_walk_are_each_worked_out_once() {
    let request = with_context(json!({ "n": Vec::from_iter(0..10_000) }));
    let edges: Value = (0..20_000)
        .map(|n| format!("doc:plan#banned@team:{n}#member"))
        .collect();
    let data =
        json!({ "defs": { "negative": "context.n.exists(a, a < 0)" }, "relationships": edges });
    for test in [
        "defs.negative",
        "context.n.exists(a, a < 0)",
        "rel('banned')",
    ] {
        let denies = rules(
            "deny",
            (0..1000).map(|n| json!(format!("{test} && subject.id != 'u{n}'"))),
        );
        assert!(survives(denies, data.clone(), &request), "{test}");
    }
}

#[tokio::test]
async fn a_remembered_walk_is_not_used_where_an_item_brings_its_own_facts() {
    let mut edges: Vec<Value> = (0..600)
        .map(|n| json!(format!("doc:plan#viewer@team:{n}#member")))
        .collect();
    edges.push(json!({
        "resource": "doc:plan",
        "relation": "guest",
        "subject": "team:0#member",
        "condition": "context.open",
    }));
    edges.extend((0..600).map(|n| json!(format!("doc:plan#guest@team:x{n}#member"))));
    edges.push(json!("team:0#member@user:ben"));
    let dir = Dir::of_documents(&[
        rules(
            "permit",
            [json!("subject.id == 'ana' ? rel('viewer') : rel('guest')")].into_iter(),
        ),
        json!({ "relationships": edges }),
    ]);
    let ben = |open: bool| json!({ "subject": { "id": "ben" }, "context": { "open": open } });
    let items = [
        json!({}),
        json!({ "relationships": ["team:599#member@user:ana"] }),
        json!({}),
        ben(false),
        ben(true),
        ben(false),
    ];
    let answered = Sidecar::start(dir.path(), "")
        .await
        .client()
        .batch_check(batch(&asking("read"), &items))
        .await
        .unwrap();
    let allowed: Vec<bool> = answered
        .into_inner()
        .results
        .iter()
        .map(|result| result.allowed)
        .collect();
    assert_eq!(allowed, [false, true, false, false, true, false]);
}

#[tokio::test]
async fn a_small_call_that_runs_long_gives_way_and_is_recorded_once() {
    let slow = json!("has(context.n) && context.n.exists(a, context.n.exists(b, a + b < 0))");
    let dir = Dir::of_documents(&[yaml(ALLOW_ALL), rules("deny", [slow].into_iter())]);
    let sidecar = Sidecar::start(dir.path(), "--metrics 127.0.0.1:0").await;
    let items = [
        json!({}),
        json!({ "context": { "n": Vec::from_iter(0..1200) } }),
    ];
    let mut client = sidecar.client();
    let long = tokio::spawn(async move {
        client
            .batch_check(batch(&asking("read"), &items))
            .await
            .unwrap()
            .into_inner()
    });
    let mut answered_meanwhile = 0;
    while !long.is_finished() {
        answered_meanwhile += u32::from(sidecar.allows("edit").await);
    }
    assert!(
        long.await
            .unwrap()
            .results
            .iter()
            .all(|result| result.allowed)
    );
    assert!(answered_meanwhile > 20, "{answered_meanwhile}");
    assert_eq!(
        sidecar.metric("sayso_decisions_total"),
        f64::from(answered_meanwhile + 2)
    );
}

#[tokio::test]
async fn regexes_that_the_files_spell_out_cost_nothing_to_compile_however_they_reach_matches() {
    let patterns: Vec<String> = (0..60).map(|n| format!("^secret-{n}$")).collect();
    let entries: Value = patterns
        .iter()
        .map(|pattern| json!({ "pattern": pattern }))
        .collect();
    let data = json!({
        "vars": { "blocked": patterns, "by_type": { "doc": patterns }, "entries": entries },
        "defs": { "in_force": "vars.blocked.filter(p, p != subject.id)" },
    });
    let about = |id: &str| json!({ "resource": { "type": "doc", "id": id } });
    let items = [vec![about("plan"); 99], vec![about("secret-59")]].concat();
    for condition in [
        "vars.blocked.exists(p, resource.id.matches(p))",
        "vars.blocked.exists(p, resource.id.matches('(?i)' + p))",
        "vars.by_type[resource.type].exists(p, resource.id.matches(p))",
        "vars.?by_type[resource.type].orValue([]).exists(p, resource.id.matches(p))",
        "vars.entries.exists(entry, resource.id.matches(entry.pattern))",
        "vars.entries.map(entry, entry.pattern).exists(p, resource.id.matches(p))",
        "(action == 'read' ? defs.in_force : []).exists(p, resource.id.matches(p))",
    ] {
        let dir = Dir::of_documents(&[
            yaml(ALLOW_ALL),
            rules("deny", [json!(condition)].into_iter()),
            data.clone(),
        ]);
        let sidecar = Sidecar::start(dir.path(), "").await;
        let results = sidecar
            .client()
            .batch_check(batch(&asking("read"), &items))
            .await
            .unwrap()
            .into_inner()
            .results;
        assert!(
            results[..99].iter().all(|result| result.allowed),
            "{condition}: {:?}",
            results[98]
        );
        assert_eq!(reason(&results[99]), "explicit_deny", "{condition}");
    }
}
