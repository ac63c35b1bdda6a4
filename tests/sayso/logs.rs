//! The decision log and the metrics.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::*;

const WRITTEN: &str = r#"sayso_decision_log_lines_total{result="written"}"#;
const DROPPED: &str = r#"sayso_decision_log_lines_total{result="dropped"}"#;

async fn logging_to(target: &str, flags: &str) -> (Dir, Sidecar) {
    let dir = Dir::new([
        ("policies/all.yaml", ALLOW_ALL),
        ("policies/lock.yaml", DENY_EDIT),
    ]);
    let sidecar = logging_in(&dir, target, flags).await;
    (dir, sidecar)
}

async fn logging_in(dir: &Dir, target: &str, flags: &str) -> Sidecar {
    let mut command = binary();
    command.current_dir(dir.path());
    Sidecar::launch(
        command,
        "policies".as_ref(),
        &format!("--metrics 127.0.0.1:0 --decision-log {target} {flags}"),
    )
    .await
}

fn lines(dir: &Dir, name: &str) -> Vec<Value> {
    std::fs::read_to_string(dir.join(name))
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

async fn decide_many(sidecar: &Sidecar, action: &str, count: usize) -> Result<(), tonic::Status> {
    sidecar
        .client()
        .batch_check(batch(&asking(action), &vec![json!({}); count]))
        .await
        .map(|_| ())
}

#[tokio::test]
async fn a_line_says_who_what_and_why_and_a_secret_is_nowhere() {
    let (dir, mut sidecar) = logging_to(
        "decisions.log",
        "--decision-log-attrs context.ip --log-level trace --http 127.0.0.1:0",
    )
    .await;
    let secrets = json!({ "password": "canary", "canary": 1 });
    let request = json!({
        "subject": {
            "id": "ana\n{\"forged\": 1}",
            "roles": ["editor"],
            "attrs": secrets,
            "membership": secrets,
        },
        "action": "edit",
        "resource": { "type": "doc", "id": "plan", "attrs": secrets, "tags": { "key": "canary" } },
        "context": { "ip": "10.1.2.3", "token": "canary" },
        "relationships": ["doc:canary#owner@user:ana"],
        "request_id": "r-1",
        "explain": true,
    });
    let mut traced = tonic::Request::new(to_wire(&request));
    traced.metadata_mut().insert(
        "traceparent",
        "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"
            .parse()
            .unwrap(),
    );
    let revision = sidecar
        .client()
        .check(traced)
        .await
        .unwrap()
        .into_inner()
        .revision;
    sidecar
        .client()
        .batch_check(batch(&request, &[json!({ "relationships": ["canary"] })]))
        .await
        .unwrap();
    let http = json!({
        "subject": { "type": "user", "id": "ben", "properties": secrets },
        "action": { "name": "read", "properties": secrets },
        "resource": { "type": "doc", "id": "1" },
    });
    send(
        &sidecar.address_of("serving HTTP"),
        "POST /access/v1/evaluation",
        &[("X-Request-ID", "r-2")],
        &http.to_string(),
    );
    let metrics = sidecar.metrics();
    sidecar.stop().await;

    let logged = lines(&dir, "decisions.log");
    let wanted = json!({
        "time": logged[0]["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap().to_string(),
        "request_id": "r-1",
        "trace_id": "4bf92f3577b34da6a3ce929d0e0e4736",
        "revision": revision,
        "allowed": false,
        "reason": "explicit_deny",
        "policy_id": "lock",
        "rule_id": "lock",
        "via": { "kind": "everyone" },
        "subject": { "type": "user", "id": request["subject"]["id"], "roles": ["editor"] },
        "action": "edit",
        "resource": { "type": "doc", "id": "plan" },
        "context": { "ip": "10.1.2.3" },
        "omitted": [
            "subject.attrs",
            "subject.membership",
            "resource.attrs",
            "resource.tags",
            "context",
            "relationships",
        ],
    });
    assert_eq!(logged[0], wanted);
    assert_eq!(
        (logged.len(), &logged[1]["reason"], &logged[2]["request_id"]),
        (3, &json!("invalid_request"), &json!("r-2"))
    );
    assert!(
        ![json!(logged).to_string(), sidecar.log_text(), metrics]
            .concat()
            .contains("canary")
    );
}

#[tokio::test]
async fn denials_only_and_sampling() {
    let (dir, mut sidecar) = logging_to(
        "decisions.log",
        "--decision-log-only denials --decision-log-sample 0.5",
    )
    .await;
    for action in ["read", "edit"] {
        decide_many(&sidecar, action, 1000).await.unwrap();
    }
    assert_eq!(
        sidecar.metric(r#"sayso_decisions_total{reason="explicit_deny"}"#),
        1000.0
    );
    assert_eq!(
        sidecar.metric(r#"sayso_call_duration_seconds_count{method="BatchCheck"}"#),
        2.0
    );
    sidecar.stop().await;
    let logged = lines(&dir, "decisions.log");
    assert!(
        (350..650).contains(&logged.len()) && logged.iter().all(|line| line["allowed"] == false),
        "{}",
        logged.len()
    );
}

#[tokio::test]
async fn with_standard_output_unread_lines_are_dropped_and_counted_and_nothing_blocks() {
    let (_dir, mut sidecar) =
        logging_to("-", "--decision-log-queue 16KiB --shutdown-timeout 200ms").await;
    for _ in 0..30 {
        decide_many(&sidecar, "read", 100).await.unwrap();
    }
    assert!(sidecar.metric(DROPPED) > 0.0);
    let stdout = std::io::BufReader::new(sidecar.child.stdout.take().unwrap());
    let reader = std::thread::spawn(move || {
        std::io::BufRead::lines(stdout)
            .map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap())
            .collect::<Vec<_>>()
    });
    eventually("written and dropped add up", async || {
        sidecar.metric(WRITTEN) + sidecar.metric(DROPPED) == 3000.0
    })
    .await;
    let written = sidecar.metric(WRITTEN);
    sidecar.stop().await;
    assert_eq!(reader.join().unwrap().len() as f64, written);

    let (_dir, mut never_read) = logging_to("-", "--shutdown-timeout 200ms").await;
    decide_many(&never_read, "read", 1000).await.unwrap();
    never_read.stop().await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_full_disk_drops_lines_or_refuses_calls_as_the_operator_chose() {
    let (_dir, mut dropping) = logging_to("/dev/full", "").await;
    decide_many(&dropping, "read", 500).await.unwrap();
    eventually("the lines are counted", async || {
        dropping.metric(DROPPED) == 500.0
    })
    .await;
    assert!(dropping.allows("read").await);
    dropping.stop().await;

    let (_dir, mut refusing) = logging_to(
        "/dev/full",
        "--decision-log-full refuse --shutdown-timeout 200ms",
    )
    .await;
    eventually("calls are refused", async || {
        decide_many(&refusing, "read", 1)
            .await
            .is_err_and(|status| status.code() == tonic::Code::Unavailable)
    })
    .await;
    let decided = refusing.metric("sayso_decisions_total");
    decide_many(&refusing, "read", 100).await.unwrap_err();
    assert_eq!(
        (
            refusing.metric(DROPPED),
            refusing.metric("sayso_decisions_total")
        ),
        (0.0, decided)
    );
    refusing.stop().await;
}

#[tokio::test]
async fn a_torn_last_line_spoils_no_other_and_sighup_reopens_the_file() {
    let dir = Dir::new([
        ("policies/all.yaml", ALLOW_ALL),
        ("decisions.log", "{\"time\":\"2026-"),
    ]);
    let mut sidecar = logging_in(&dir, "decisions.log", "").await;
    sidecar.allows("first").await;
    eventually("it is written", async || sidecar.metric(WRITTEN) == 1.0).await;
    std::fs::rename(dir.join("decisions.log"), dir.join("rotated.log")).unwrap();
    sidecar.signal(Signal::SIGHUP);
    eventually("there is a new file", async || {
        sidecar.allows("later").await && dir.join("decisions.log").exists()
    })
    .await;
    sidecar.stop().await;
    let rotated = std::fs::read_to_string(dir.join("rotated.log")).unwrap();
    assert_eq!(
        serde_json::from_str::<Value>(rotated.lines().nth(1).unwrap()).unwrap()["action"],
        "first"
    );
    assert_eq!(lines(&dir, "decisions.log")[0]["action"], "later");
}

#[tokio::test]
async fn plans_and_permissions_are_served_over_http_and_logged_when_asked_for() {
    let policy = "rules:
  - {effect: permit, actions: [read], resource: doc, condition: resource.attrs.team == subject.attrs.team}
  - {effect: permit, actions: [find], resource: doc, condition: \"resource.id.matches('^a')\"}";
    let subject = json!({ "id": "ana", "attrs": { "team": "canary" } });
    let sql = json!({
        "dialect": "mysql",
        "column_types": { "team": "varchar(20)" },
        "first_placeholder": ":p1",
    });
    let asking = |action: &str| {
        json!({
            "subject": subject,
            "action": action,
            "resource_type": "doc",
            "sql": sql,
        })
    };
    for (flag, count) in [("", 0), ("--decision-log-plans", 2)] {
        let dir = Dir::new([("policies/p.yaml", policy)]);
        let mut sidecar =
            logging_in(&dir, "decisions.log", &format!("--http 127.0.0.1:0 {flag}")).await;
        let post = |route: &str, body: &Value| {
            crate::support::post(
                &sidecar.address_of("serving HTTP"),
                &format!("/sayso/v1/{route}"),
                body,
            )
        };
        let plan = post("plan", &asking("read")).json();
        assert_eq!(
            [&plan["kind"], &plan["named_params"]],
            [&json!("conditional"), &json!({ "p1": "canary" })]
        );
        assert_eq!(post("plan", &asking("find")).status, 422);
        assert_eq!(
            post("plan", &with(asking("read"), json!({ "tennant": "acme" }))).status,
            400
        );
        let listed = post("permissions", &json!({ "subject": { "id": "ben" } })).json();
        assert_eq!(
            listed["permissions"][1]["errors"][0]["attribute"],
            "subject.attrs.team"
        );
        sidecar.stop().await;

        let logged = lines(&dir, "decisions.log");
        assert!(
            logged.len() == count && !json!(logged).to_string().contains("canary"),
            "{logged:?}"
        );
        if let [plan, permissions] = &logged[..] {
            assert_eq!([&plan["plan"], &plan["action"]], ["conditional", "read"]);
            assert_eq!(
                permissions["permissions"],
                json!({ "allowed": 0, "conditional": 1, "denied": 1 })
            );
        }
    }
}

#[tokio::test]
async fn a_deny_that_is_only_unknown_shows_no_message_and_is_warned_of_at_a_bounded_rate() {
    let deny = |n| {
        json!({
            "id": format!("ban{n}"),
            "effect": "deny",
            "actions": format!("do{n}"),
            "resource": "doc",
            "condition": "subject.attrs.suspended",
            "message": "Your account is suspended.",
        })
    };
    let dir = Dir::of_documents(&[
        yaml(ALLOW_ALL),
        json!({ "id": "bans", "rules": (0..30).map(deny).collect::<Value>() }),
    ]);
    let mut sidecar = Sidecar::start(dir.path(), "").await;
    let suspended = with(
        asking("do0"),
        json!({ "subject": { "id": "ana", "attrs": { "suspended": true } } }),
    );
    assert_eq!(
        sidecar.check(&suspended).await.message,
        "Your account is suspended."
    );
    for n in [0; 50].into_iter().chain(1..30) {
        let answer = sidecar.check(&asking(&format!("do{n}"))).await;
        assert_eq!(
            (reason(&answer).as_str(), answer.message.as_str()),
            ("indeterminate", "")
        );
    }
    sidecar.stop().await;
    eventually("the log is read", async || {
        !sidecar.logged("shutting down").is_empty()
    })
    .await;
    let warnings = sidecar.logged("a rule is unknown");
    let fields = |line: &Value| {
        json!([
            line["policy"],
            line["rule"],
            line["attribute"],
            line["unreported"]
        ])
    };
    assert_eq!(warnings.len(), 20);
    assert_eq!(
        fields(&warnings[0]),
        json!(["bans", "ban0", "subject.attrs.suspended", 0])
    );
    assert_eq!(
        fields(&warnings[1]),
        json!(["bans", "ban1", "subject.attrs.suspended", 49])
    );
}
