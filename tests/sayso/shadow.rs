//! Shadow policies.

use serde_json::{Value, json};

use crate::support::*;

fn counts(sidecar: &Sidecar) -> [f64; 4] {
    ["same", "newly_allowed", "newly_denied", "dropped"].map(|result| {
        sidecar.metric(&format!(
            "sayso_shadow_decisions_total{{result=\"{result}\"}}"
        ))
    })
}

async fn shadowed(live: &Dir, shadow: &Dir, flags: &str) -> Sidecar {
    Sidecar::start(
        live.path(),
        &format!("--shadow {} --metrics 127.0.0.1:0 {flags}", shadow.arg()),
    )
    .await
}

#[tokio::test]
async fn every_door_is_shadowed_and_no_answer_changes() {
    let deny_purge =
        "{id: keep, rules: [{id: purge, effect: deny, actions: [purge], resource: doc}]}";
    let live = Dir::new([
        ("all.yaml", ALLOW_ALL),
        ("keep.yaml", deny_purge),
        ("r.yaml", "routes: [{match: GET /a, public: true}]"),
    ]);
    let shadow = Dir::new([("all.yaml", ALLOW_ALL), ("lock.yaml", DENY_EDIT)]);
    let sidecar = shadowed(&live, &shadow, "--http 127.0.0.1:0 --forward-auth nginx").await;
    let http = sidecar.address_of("serving HTTP");
    let edit = with(
        asking("edit"),
        json!({ "request_id": "r\n1", "context": { "secret": "canary" } }),
    );
    assert!(sidecar.check(&edit).await.allowed && !sidecar.allows("purge").await);
    let checks = [
        json!({}),
        json!({ "action": "edit" }),
        json!({ "action": "" }),
    ];
    sidecar
        .client()
        .batch_check(batch(&asking("read"), &checks))
        .await
        .unwrap();
    let evaluation = json!({
        "subject": { "type": "user", "id": "ana" },
        "action": { "name": "edit" },
        "resource": { "type": "doc", "id": "1" },
    });
    assert_eq!(
        post(&http, "/access/v1/evaluation", &evaluation).json()["decision"],
        true
    );
    assert_eq!(
        get(
            &http,
            "/forward-auth",
            &[("X-Original-Method", "GET"), ("X-Original-URI", "/a")]
        )
        .status,
        200
    );
    eventually("all are compared", async || {
        counts(&sidecar) == [2.0, 1.0, 4.0, 0.0]
    })
    .await;
    assert_eq!(sidecar.metric("sayso_decisions_total"), 7.0);

    eventually("they are logged", async || {
        sidecar.logged("the shadow disagrees").len() == 5
    })
    .await;
    let first = &sidecar.logged("the shadow disagrees")[0];
    assert_eq!(
        ["result", "request", "request_id", "live", "shadow"]
            .map(|key| first[key].as_str().unwrap()),
        [
            "newly_denied",
            "user:ana edit doc:plan",
            "r\\n1",
            "matched by all/all",
            "explicit_deny by lock/lock"
        ]
    );
    assert!(!sidecar.log_text().contains("canary"));

    shadow.write("lock.yaml", "rules: []");
    eventually("the shadow reloads", async || {
        sidecar
            .logged("reloaded")
            .iter()
            .any(|line| line["span"]["name"] == "shadow")
    })
    .await;
    assert!(sidecar.allows("edit").await);
    eventually("it agrees", async || {
        counts(&sidecar) == [3.0, 1.0, 4.0, 0.0]
    })
    .await;
}

#[tokio::test]
async fn a_shadow_that_does_not_load_sheds_its_work_and_starts_once_it_is_mended() {
    let live = Dir::new([("all.yaml", ALLOW_ALL)]);
    let shadow = Dir::new([("all.yaml", "rules: [{efect: permit}]")]);
    let sidecar = shadowed(&live, &shadow, "").await;
    eventually("it says why", async || {
        !sidecar.logged("did you mean `effect`?").is_empty()
    })
    .await;
    assert_eq!(sidecar.metric("sayso_shadow_directory_rejected"), 1.0);
    let large = with(
        asking("read"),
        json!({ "context": { "padding": Value::from("x".repeat(1 << 20)) } }),
    );
    for _ in 0..12 {
        assert!(sidecar.check(&large).await.allowed);
    }
    assert_eq!(counts(&sidecar), [0.0, 0.0, 0.0, 5.0]);
    shadow.write("all.yaml", ALLOW_ALL);
    eventually("the rest are compared", async || {
        counts(&sidecar) == [7.0, 0.0, 0.0, 5.0]
    })
    .await;
    assert_eq!(sidecar.metric("sayso_shadow_directory_rejected"), 0.0);
}
