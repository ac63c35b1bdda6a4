//! A program written against the public items of the first release. It must never need a change.

use std::collections::HashSet;
use std::error::Error;
use std::fmt::Debug;

use sayso::v1::decision_service_client::DecisionServiceClient;
use sayso::{Decision, InvalidRequest, LoadError, Policies, Reason, Request, v1};

fn is_shared<T: Debug + Send + Sync>() {}
fn is_error<T: Error + Send + Sync + 'static>() {}

#[test]
fn a_program_of_the_first_release_still_decides() -> Result<(), Box<dyn Error>> {
    is_shared::<(
        Policies,
        Request,
        Decision<'_>,
        DecisionServiceClient<tonic::transport::Channel>,
    )>();
    is_error::<LoadError>();
    is_error::<InvalidRequest>();

    let directory = tempfile::tempdir()?;
    assert!(
        Policies::load(directory.path().join("missing"))
            .is_err_and(|error| !error.to_string().is_empty())
    );
    let policy = "{id: p, rules: [{id: r, effect: permit, actions: read, resource: doc, obligations: [{type: mark}]}]}";
    std::fs::write(directory.path().join("p.yaml"), policy)?;
    let policies: Policies = Policies::load(directory.path())?;

    let from_json = Request::from_json(
        r#"{"subject": {"id": "ana"}, "action": "read", "resource": {"type": "doc"}}"#,
    )?;
    let from_wire = Request::try_from(v1::CheckRequest {
        subject: Some(v1::Subject {
            id: "ana".into(),
            roles: vec!["a".into()],
            ..Default::default()
        }),
        action: Some("edit".into()),
        resource: Some(v1::Resource {
            r#type: "doc".into(),
            tags: [("a".into(), "b".into())].into(),
            ..Default::default()
        }),
        ..Default::default()
    })?;
    let (allowed, denied): (Decision<'_>, _) = (
        policies.check(&from_json.clone())?,
        policies.check(&from_wire)?,
    );
    assert_eq!(
        (allowed.allowed(), allowed.reason(), denied.reason().name()),
        (true, Reason::Matched, "no_match")
    );
    let response: v1::CheckResponse = allowed.clone().into_response();
    assert_eq!(
        (response.reason(), &*response.rule_id, &*response.revision),
        (v1::Reason::Matched, "r", policies.revision())
    );
    assert_eq!(response.obligations[0].r#type, "mark");

    let invalid: Option<InvalidRequest> = policies.check(&Request::from_json("{}")?).err();
    assert!(
        invalid.clone() == invalid
            && invalid.is_some_and(|error| error.to_string().contains("subject.id"))
    );
    use Reason::{ExplicitDeny, GuardNotPassed, Indeterminate, ObligationFailed};
    let reasons = HashSet::from([
        ExplicitDeny,
        Indeterminate,
        GuardNotPassed,
        ObligationFailed,
        Reason::InvalidRequest,
    ]);
    assert!(
        !reasons.contains(&Reason::NoMatch)
            && serde_json::to_string(&ExplicitDeny)? == "\"explicit_deny\""
    );
    Ok(())
}
