//! A program written against what the second release added to the public items. It must never need a change.

use std::error::Error;

use sayso::{Policies, Reason, Request, v1};

#[test]
fn a_program_of_the_second_release_still_decides() -> Result<(), Box<dyn Error>> {
    let directory = tempfile::tempdir()?;
    let rule = "{effect: deny, actions: read, resource: doc, message: 'Not you, ${subject.id}.'}";
    std::fs::write(
        directory.path().join("p.yaml"),
        format!("edition: 2\n---\nrules: [{rule}]"),
    )?;
    let policies = Policies::load(directory.path())?;

    let request = v1::CheckRequest {
        action: Some("read".into()),
        resource: Some(v1::Resource {
            r#type: "doc".into(),
            ..Default::default()
        }),
        ..Default::default()
    };
    let subject = Some(v1::Subject {
        id: "ana".into(),
        ..Default::default()
    });
    let denied = policies.check(&Request::try_from(v1::CheckRequest {
        subject,
        ..request.clone()
    })?)?;
    assert_eq!(denied.into_response().message, "Not you, ana.");

    let refused = policies.check(&Request::try_from(v1::CheckRequest {
        token: Some("forged".into()),
        ..request
    })?)?;
    assert_eq!(
        (refused.reason(), refused.reason().name()),
        (Reason::InvalidToken, "invalid_token")
    );
    assert_eq!(refused.into_response().reason(), v1::Reason::InvalidToken);

    let plan = v1::PlanResourcesResponse::default();
    assert!(plan.obligations.is_empty() && plan.errors.is_empty());
    Ok(())
}
