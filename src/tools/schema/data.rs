//! The schema of data documents.

use serde_json::{Value, json};

use super::parts::{
    any_of, by_name, declared, description, keyword, list, markers, object, to, typed,
};
use crate::model::slips::EDITION;

pub fn definitions() -> Vec<(&'static str, Value)> {
    let sections = [
        (
            "edition",
            json!({ "enum": Vec::from_iter(1..=EDITION) }),
            "Each edition from 2 on makes more slips errors. 1 unless given.",
        ),
        (
            "meant",
            to("names"),
            "Names, and codes of slips, that are right as they stand.",
        ),
        ("roles", declared("role"), "Roles, by name."),
        ("groups", declared("group"), "Groups, by name."),
        ("teams", declared("group"), "The same as groups."),
        (
            "subjects",
            declared("profile"),
            "Stored subjects, by id or type:id.",
        ),
        (
            "resources",
            declared("storedResource"),
            "Stored resources, by type:id.",
        ),
        ("tenants", declared("tenant"), "Tenants, by name."),
        (
            "vars",
            typed("object"),
            "Flags and constants, read as vars.NAME.",
        ),
        (
            "defs",
            by_name(any_of([to("condition"), typed("number")])),
            "Named expressions, read as defs.NAME.",
        ),
        (
            "types",
            declared("resourceType"),
            "The catalogue that rules are checked against.",
        ),
        (
            "issuers",
            by_name(to("issuer")),
            "Who may issue tokens, by their `iss`.",
        ),
        (
            "routes",
            list(to("route")),
            "What a proxy's HTTP requests ask for.",
        ),
        (
            "relationships",
            list(any_of([typed("string"), to("relationship")])),
            "Such as doc:plan#owner@user:ana.",
        ),
        description(),
    ];
    let given = || {
        [
            ("roles", to("names"), "The roles that it has."),
            ("groups", to("names"), "The groups that it is in."),
            description(),
        ]
    };
    let attrs = || {
        (
            "attrs",
            typed("object"),
            "Its attributes. Those of a request win, key by key.",
        )
    };
    let role = [
        ("inherits", to("names"), "Roles that come with it."),
        (
            "permissions",
            by_name(to("names")),
            "From a type to actions.",
        ),
        description(),
    ];
    let tenant = [
        (
            "owner",
            to("entity"),
            "A member who may do every action on the type policy here.",
        ),
        (
            "members",
            any_of([declared("profile"), list(to("entity")), to("name")]),
            "The tenant's policies grant only to them.",
        ),
        (
            "open_until_first_policy",
            typed("boolean"),
            "Members may do everything here while no policy names the tenant.",
        ),
        description(),
    ];
    let kinds = keyword(crate::read::native::KINDS.iter().map(|(word, _)| *word));
    let kind = [
        ("actions", to("names"), "Its actions. Open, unless given."),
        (
            "attrs",
            by_name(kinds),
            "Its attributes and their kinds. Open, unless given.",
        ),
        description(),
    ];
    let named = [
        ("name", to("name"), "Its name."),
        (
            "context",
            typed("object"),
            "Values for some of its parameters.",
        ),
    ];
    let named = object("A condition of the model.", &["name"], named);
    let relationship = [
        ("resource", to("entity"), "type:id"),
        ("object", to("entity"), "The same as resource."),
        ("relation", to("name"), "Such as owner."),
        (
            "subject",
            to("entity"),
            "type:id, type:* or type:id#relation",
        ),
        ("user", to("entity"), "The same as subject."),
        (
            "condition",
            any_of([to("condition"), named]),
            "The relationship holds only where this does. It may read rel.KEY.",
        ),
    ];
    vec![
        (
            "data",
            object(
                "Data. It may be spread over files.",
                &[],
                sections.into_iter().chain(markers()),
            ),
        ),
        ("role", object("A role.", &[], role)),
        ("group", object("A group.", &[], given())),
        (
            "profile",
            object(
                "A subject or a member.",
                &[],
                given().into_iter().chain([attrs()]),
            ),
        ),
        (
            "storedResource",
            object(
                "A resource.",
                &[],
                [
                    attrs(),
                    ("tags", typed("object"), "Its tags."),
                    description(),
                ],
            ),
        ),
        ("tenant", object("A tenant.", &[], tenant)),
        ("resourceType", object("A type of resource.", &[], kind)),
        (
            "relationship",
            object("A relationship.", &["relation"], relationship),
        ),
    ]
}
