//! Under a memory limit, nothing takes the process past it, and a revocation still lands
//! afterwards.

use prost::Message;
use sayso::v1;
use serde_json::{Value, json};
use tonic::Code;

use crate::support::*;

/// A sidecar that allows everything, with `spare` MiB beyond what it takes with nothing to do.
struct Limited {
    dir: Dir,
    sidecar: Sidecar,
    limit_kib: u64,
}

impl Limited {
    async fn start(spare_mib: u64, files: &[(&str, String)]) -> Self {
        let dir = Dir::new([("all.yaml", ALLOW_ALL)]);
        let idle = Sidecar::start(dir.path(), "").await;
        assert!(idle.allows("edit").await);
        let limit_kib = idle.memory_kib("VmRSS") + (spare_mib << 10);
        for (name, text) in files {
            dir.write(name, text);
        }
        let flags = format!("--max-memory {limit_kib}KiB --metrics 127.0.0.1:0 --http 127.0.0.1:0");
        Self {
            sidecar: Sidecar::start(dir.path(), &flags).await,
            dir,
            limit_kib,
        }
    }

    /// Waits until what has been written is live or rejected, and says which.
    async fn has_loaded(&self, change: impl FnOnce(&Dir)) -> bool {
        let before = self.sidecar.status().await.revision;
        change(&self.dir);
        let is_judged =
            |status: v1::GetStatusResponse| status.revision != before || !status.errors.is_empty();
        eventually("the change is judged", async || {
            is_judged(self.sidecar.status().await)
        })
        .await;
        let errors = self.sidecar.status().await.errors;
        assert!(
            errors
                .iter()
                .all(|error| error.message.contains("not enough memory")),
            "{errors:?}"
        );
        errors.is_empty()
    }

    async fn assert_revocation_lands(&self) {
        self.dir.write("lock.yaml", DENY_EDIT);
        eventually("the revocation is live", async || {
            !self.sidecar.allows("edit").await
        })
        .await;
        let peak_kib = self.sidecar.memory_kib("VmHWM");
        assert!(
            peak_kib <= self.limit_kib,
            "the peak is {peak_kib} KiB, and the limit {}",
            self.limit_kib
        );
    }
}

fn relationships(count: usize, version: usize) -> String {
    json!({
        "relationships": (0..count).map(|n| format!("doc:d{n}#owner@user:u{}", n + version)).collect::<Value>(),
    })
        .to_string()
}

/// Rules that each name many subjects, so that their index is most of their memory.
fn widely_filed_rules(count: usize) -> String {
    let names = |prefix: &str, from: usize, count: usize| {
        (from..from + count)
            .map(|n| format!("{prefix}{n}"))
            .collect::<Value>()
    };
    let rule = |n: usize| {
        json!({
            "effect": "permit",
            "actions": names("a", 0, 8),
            "resource": { "type": names("t", 0, 4) },
            "roles": names("r", 8 * n, 8),
        })
    };
    json!({ "rules": (0..count).map(rule).collect::<Value>() }).to_string()
}

#[tokio::test]
async fn a_revocation_lands_after_a_large_folder_or_index_was_rejected() {
    let limited = Limited::start(48, &[]).await;
    let folder =
        Dir::new((0..30).map(|n| (format!("{n}.json"), relationships(20_000, 20_000 * n))));
    let move_in = |dir: &Dir| std::fs::rename(folder.path(), dir.join("large")).unwrap();
    assert!(!limited.has_loaded(move_in).await);
    std::fs::remove_dir_all(limited.dir.join("large")).unwrap();
    limited.sidecar.catches_up(limited.dir.path()).await;

    assert!(
        !limited
            .has_loaded(|dir| dir.write("index.json", widely_filed_rules(5000)))
            .await
    );
    std::fs::remove_file(limited.dir.join("index.json")).unwrap();
    limited.assert_revocation_lands().await;
}

#[tokio::test]
async fn a_revocation_lands_after_a_graph_was_replaced_again_and_again() {
    let limited = Limited::start(64, &[("graph.json", relationships(100_000, 0))]).await;
    for version in 1..=5 {
        assert_eq!(
            limited.sidecar.metric("sayso_reload_would_not_fit"),
            0.0,
            "{}",
            limited.sidecar.log_text()
        );
        assert!(
            limited
                .has_loaded(|dir| dir.write("graph.json", relationships(100_000, version)))
                .await
        );
    }
    limited.assert_revocation_lands().await;
}

/// Wherever the limit lies, the directory is refused, or is warned of at once, or can be replaced
/// whole.
#[tokio::test]
async fn a_directory_that_could_not_be_replaced_is_warned_of_as_soon_as_it_loads() {
    let mut seen = Vec::new();
    for spare_mib in [30, 34, 38, 44, 60] {
        let limited = Limited::start(spare_mib, &[]).await;
        if !limited
            .has_loaded(|dir| dir.write("graph.json", relationships(100_000, 0)))
            .await
        {
            continue;
        }
        // The free memory is measured after a reload, and so before the next one.
        assert!(
            limited
                .has_loaded(|dir| dir.write("note.yaml", "vars: {a: 1}"))
                .await
        );
        let is_warned = limited.sidecar.metric("sayso_reload_would_not_fit") == 1.0;
        let is_replaced = limited
            .has_loaded(|dir| dir.write("graph.json", relationships(100_000, 1)))
            .await;
        assert!(
            is_warned || is_replaced,
            "{spare_mib}: {}",
            limited.sidecar.log_text()
        );
        if !is_replaced {
            assert!(
                limited.sidecar.status().await.warnings[0]
                    .message
                    .contains("a second time")
            );
            assert!(!limited.sidecar.logged("a second time").is_empty());
        }
        seen.push((is_warned, is_replaced));
    }
    assert!(
        seen.contains(&(true, false)) && seen.contains(&(false, true)),
        "{seen:?}"
    );
}

#[tokio::test]
async fn a_file_of_comments_takes_no_more_than_its_text() {
    let limited = Limited::start(32, &[]).await;
    let comments =
        "# - {effect: permit, actions: [a, b, c], resource: {type: doc}}\n".repeat(50_000);
    assert!(
        limited
            .has_loaded(|dir| dir.write("old.yaml", format!("{comments}vars: {{a: 1}}\n")))
            .await
    );
    limited.assert_revocation_lands().await;
}

/// Contexts of `count` values, in the shapes that take the most memory for their size.
fn heavy_contexts(count: usize) -> Vec<Value> {
    let nested = (0..4).fold(json!(null), |inner, _| json!({ "": inner }));
    let keys: serde_json::Map<String, Value> = (0..count)
        .map(|n| (format!("{n:x}"), json!(null)))
        .collect();
    let lists = [
        vec![nested; count / 4],
        vec![json!(null); count],
        vec![json!([[null]]); count / 2],
        vec![json!({}); count],
    ];
    lists
        .into_iter()
        .map(|list| json!({ "list": list }))
        .chain([keys.into()])
        .collect()
}

#[tokio::test]
async fn a_large_request_is_answered_or_refused_and_never_passes_the_limit() {
    let limited = Limited::start(48, &[]).await;
    let mut client = limited.sidecar.client();
    let http = limited.sidecar.address_of("serving HTTP");
    // For Check, ListPermissions and HTTP: how many calls were refused, and how many answered.
    let mut answered = [[0; 2]; 3];
    for context in [10_000, 40_000, 120_000, 380_000]
        .into_iter()
        .flat_map(heavy_contexts)
    {
        let check = to_wire(&with(asking("read"), json!({ "context": context })));
        if check.encoded_len() > 4_000_000 {
            continue;
        }
        let listing = v1::ListPermissionsRequest {
            subject: check.subject.clone(),
            context: check.context.clone(),
            ..Default::default()
        };
        let results = [
            client.check(check).await.map(drop),
            client.list_permissions(listing).await.map(drop),
        ];
        for (method, result) in results.into_iter().enumerate() {
            assert!(
                result
                    .as_ref()
                    .err()
                    .is_none_or(|status| status.code() == Code::ResourceExhausted),
                "{result:?}"
            );
            answered[method][usize::from(result.is_ok())] += 1;
        }
        let body = json!({
            "subject": { "type": "user", "id": "ana" },
            "action": { "name": "read" },
            "resource": { "type": "doc", "id": "1" },
            "context": context,
        });
        if body.to_string().len() < 4_000_000 {
            let reply = post(&http, "/access/v1/evaluation", &body);
            assert!(
                reply.status == 200 || reply.body.contains("more than is free"),
                "{}",
                reply.body
            );
            answered[2][usize::from(reply.status == 200)] += 1;
        }
    }
    assert!(
        answered.as_flattened().iter().all(|count| *count > 0),
        "{answered:?}"
    );
    limited.assert_revocation_lands().await;
}

#[tokio::test]
async fn many_large_requests_at_once_and_a_costly_draft_stay_under_the_limit() {
    let limited = Limited::start(40, &[]).await;
    let request = to_wire(&with(
        asking("read"),
        json!({ "context": { "text": "a".repeat(3_000_000) } }),
    ));
    let calls = (0..24).map(async |_| {
        Client::new(connect(&limited.sidecar.address))
            .check(request.clone())
            .await
            .map(drop)
            .map_err(|status| status.code())
    });
    let results = futures_util::future::join_all(calls).await;
    assert!(
        results
            .iter()
            .all(|result| matches!(result, Ok(()) | Err(Code::ResourceExhausted))),
        "{results:?}"
    );
    assert!(
        limited
            .sidecar
            .client()
            .check(request)
            .await
            .unwrap()
            .into_inner()
            .allowed
    );

    let rule = |n| {
        json!({
            "effect": "deny",
            "actions": "a",
            "resource": "b",
            "condition": { "matches": ["$action", format!("\\w{{15}}{n}")] },
        })
    };
    let draft = json!({ "rules": (0..200).map(rule).collect::<Value>() }).to_string();
    let policy = Some(v1::try_policy_request::Policy::Draft(draft));
    let tried = limited
        .sidecar
        .client()
        .try_policy(v1::TryPolicyRequest {
            policy,
            request: Some(to_wire(&asking("read"))),
        })
        .await;
    assert_eq!(tried.unwrap_err().code(), Code::ResourceExhausted);
    limited.assert_revocation_lands().await;
}
