//! The library: it answers as the sidecar does, and keeps up with a directory.

use std::panic::{RefUnwindSafe, UnwindSafe};

use sayso::v1::{BatchCheckRequest, ListPermissionsRequest, PlanResourcesRequest, Reason};
use sayso::{CallError, Policies, WatchedPolicies};
use serde_json::json;

use crate::support::*;

const POLICIES: &str = "
rules:
  - { id: own, effect: permit, actions: [read, edit], resource: doc, condition: 'resource.attrs.owner == subject.id' }
  - { id: list, effect: permit, actions: list, resource: doc }
  - { id: odd, effect: permit, actions: share, resource: doc, condition: 'rel(\"viewer\", \"doc\", resource.attrs.parent + \"x\")' }
";

/// A Tokio test, because the library must not need a runtime, and must not stall inside one either.
#[tokio::test]
async fn a_batch_has_the_answers_of_the_sidecar() {
    let dir = Dir::new([("p.yaml", POLICIES)]);
    let sidecar = Sidecar::start(dir.path(), "").await;
    let owned_by = |owner: &str| {
        json!({
            "resource": { "type": "doc", "attrs": { "owner": owner } },
            "request_id": owner,
        })
    };
    let checks = [
        owned_by("ana"),
        owned_by("ben"),
        json!({ "resource": { "type": "doc" }, "explain": true }),
        json!({}),
    ];
    let request = BatchCheckRequest {
        defaults: Some(to_wire(
            &json!({ "subject": { "id": "ana" }, "action": "read" }),
        )),
        checks: checks.iter().cycle().take(1000).map(to_wire).collect(),
    };

    let response = dir.load().batch_check(request.clone()).unwrap();

    let reasons: Vec<_> = response.results[..4]
        .iter()
        .map(|result| result.reason())
        .collect();
    assert_eq!(
        reasons,
        [
            Reason::Matched,
            Reason::NoMatch,
            Reason::NoMatch,
            Reason::InvalidRequest
        ]
    );
    assert_eq!(
        response,
        sidecar
            .client()
            .batch_check(request)
            .await
            .unwrap()
            .into_inner()
    );
}

#[tokio::test]
async fn permissions_and_plans_are_those_of_the_sidecar() {
    let dir = Dir::new([("p.yaml", POLICIES)]);
    let sidecar = Sidecar::start(dir.path(), "").await;
    let policies = dir.load();
    let subject = to_wire(&json!({ "subject": { "id": "ana" } })).subject;

    let listing = ListPermissionsRequest {
        subject: subject.clone(),
        ..Default::default()
    };
    let listed = policies.list_permissions(listing.clone()).unwrap();
    assert_eq!(listed.permissions.len(), 4);
    assert_eq!(
        listed,
        sidecar
            .client()
            .list_permissions(listing)
            .await
            .unwrap()
            .into_inner()
    );

    let planning = |action: &str| PlanResourcesRequest {
        subject: subject.clone(),
        action: action.into(),
        resource_type: "doc".into(),
        ..Default::default()
    };
    let plan = policies.plan_resources(planning("read")).unwrap();
    assert_eq!(
        plan.kind(),
        sayso::v1::plan_resources_response::Kind::Conditional
    );
    assert_eq!(
        plan,
        sidecar
            .client()
            .plan_resources(planning("read"))
            .await
            .unwrap()
            .into_inner()
    );

    let inexact = policies.plan_resources(planning("share"));
    assert!(
        matches!(inexact, Err(CallError::Inexpressible(_))),
        "{inexact:?}"
    );
    assert!(matches!(
        policies.plan_resources(planning("")),
        Err(CallError::Invalid(_))
    ));
}

#[tokio::test]
async fn a_watched_directory_takes_a_revocation_and_keeps_its_policies_through_a_mistake() {
    let dir = Dir::new([("p.yaml", ALLOW_ALL)]);
    let watched = WatchedPolicies::open(dir.path()).unwrap();
    let allows = || check(&watched.current().unwrap(), &asking("read")).allowed;
    let first = watched.current().unwrap();
    assert!(allows() && watched.rejection().is_none());

    dir.write("p.yaml", "rules: [{ effect: permitt }]");
    eventually("the rejection", async || watched.rejection().is_some()).await;
    assert!(
        watched
            .rejection()
            .unwrap()
            .to_string()
            .starts_with("p.yaml:1:")
    );
    assert!(allows());

    dir.write("p.yaml", "rules: []");
    eventually("the revocation", async || !allows()).await;
    assert!(watched.rejection().is_none());
    assert!(
        check(&first, &asking("read")).allowed,
        "policies that were handed out do not change"
    );
}

#[test]
fn a_directory_with_a_mistake_is_not_watched() {
    let dir = Dir::new([("p.yaml", "rules: [{ effect: permitt }]")]);
    let error = WatchedPolicies::open(dir.path()).unwrap_err();
    assert!(error.to_string().starts_with("p.yaml:1:"), "{error}");
}

/// Programs may rest on these, so losing one would break them.
const _: () = {
    const fn is_shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    const fn is_thread_safe<T: Send + Sync>() {}
    is_shareable::<Policies>();
    is_thread_safe::<WatchedPolicies>();
};
