//! `sayso serve --verify`

use super::fixtures::{permitting, pigeonholes};
use crate::support::*;

const SUITE: &str = "tests: [{subject: 'user:ana', resource: 'doc:plan', expect: {read: allow}}]
invariants: [{name: no purging, never: action == 'purge'}]";

fn allowing(actions: &str) -> String {
    format!("rules: [{{effect: permit, actions: [{actions}], resource: doc}}]")
}

#[tokio::test]
async fn an_edit_that_breaks_a_promise_never_goes_live_and_the_sidecar_says_why() {
    let dir = Dir::new([("p.yaml", &*allowing("read")), ("p_test.yaml", SUITE)]);
    let sidecar = Sidecar::start(dir.path(), "--verify --budget 2 --metrics 127.0.0.1:0").await;
    let hard = format!("{}\n---\n{}", allowing("read"), permitting(&pigeonholes()));
    let edits = [
        (
            allowing("read, edit, purge"),
            "invariant_broken",
            2,
            r#""action":"purge""#,
        ),
        (
            allowing("edit"),
            "test_failed",
            1,
            "expected allow, got deny",
        ),
        (hard, "invariant_undecided", 2, "budget"),
    ];
    for (policy, reason, line, words) in edits {
        dir.write("p.yaml", policy);
        let is_said = async || {
            sidecar
                .status()
                .await
                .errors
                .first()
                .is_some_and(|error| error.code == reason.to_uppercase())
        };
        eventually(reason, is_said).await;
        let error = sidecar.status().await.errors.remove(0);
        assert!(
            error.file == "p_test.yaml" && error.line == line && error.message.contains(words),
            "{error:?}"
        );
        assert_eq!(
            sidecar.metric(&format!(
                "sayso_reload_rejections_total{{reason=\"{reason}\"}}"
            )),
            1.0
        );
        assert!(sidecar.allows("read").await && !sidecar.allows("edit").await);
    }
    dir.write("p.yaml", allowing("read, edit"));
    eventually("a sound edit is live", async || {
        sidecar.allows("edit").await
    })
    .await;

    std::fs::remove_file(dir.join("p_test.yaml")).unwrap();
    eventually("the suite is missed", async || {
        !sidecar.status().await.errors.is_empty()
    })
    .await;
    let refused = dir.run("serve --policies . --verify --listen 127.0.0.1:0");
    assert!(
        refused.code == 2 && refused.stderr.contains("no test or invariant"),
        "{refused:?}"
    );
}

#[tokio::test]
async fn a_newer_edit_cancels_a_long_search_during_which_calls_are_answered() {
    let dir = Dir::new([("p.yaml", &*allowing("read")), ("p_test.yaml", SUITE)]);
    let sidecar = Sidecar::start(dir.path(), "--verify --budget 100000").await;
    dir.write("hard.json", permitting(&pigeonholes()).to_string());
    let is_searching = || {
        let threads = std::fs::read_dir(format!("/proc/{}/task", sidecar.child.id()))
            .unwrap()
            .flatten();
        threads
            .filter_map(|thread| std::fs::read_to_string(thread.path().join("comm")).ok())
            .any(|name| name.trim() == "sayso-verify")
    };
    eventually("the search runs", async || is_searching()).await;
    assert!(sidecar.allows("read").await && is_searching());
    dir.write(
        "hard.json",
        r#"{"rules": [{"effect": "permit", "actions": ["edit"], "resource": "doc"}]}"#,
    );
    eventually("the newer edit is live", async || {
        sidecar.allows("edit").await
    })
    .await;
    assert!(
        sidecar
            .logged("reload rejected; the last good policies stay")
            .is_empty()
    );
}
