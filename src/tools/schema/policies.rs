//! The schema of policies and rules.

use serde_json::{Value, json};

use super::conditions::window;
use super::parts::{
    Property, any_of, description, keyword, list, markers, object, one_or_more, to, typed,
};
use crate::read::native::REQUIREMENTS;
use crate::read::native::{ALGORITHMS, EFFECTS};

/// What both a policy and a bare rule may say as a policy.
fn policy_header() -> impl Iterator<Item = Property> {
    let header = [
        (
            "status",
            keyword(["active", "inactive"]),
            "An inactive policy is checked, can be tried, and is otherwise skipped.",
        ),
        (
            "assign",
            any_of([keyword(["everyone"]), to("assign")]),
            "Whom it applies to. Everyone, unless given; {} is nobody.",
        ),
        (
            "targets",
            to("targets"),
            "It applies only if every given list has a match.",
        ),
        (
            "tenant",
            to("name"),
            "It applies only to requests for this tenant. Top level only.",
        ),
        (
            "application",
            to("name"),
            "It applies only to requests from this application. Top level only.",
        ),
        (
            "modifiers",
            to("modifiers"),
            "All must hold for it to apply.",
        ),
        (
            "missing",
            keyword(["strict", "lenient"]),
            "With lenient, a test of one absent value is false and not unknown.",
        ),
        (
            "strict_types",
            typed("boolean"),
            "Patterns compare as == does, and times need an offset.",
        ),
        (
            "mode",
            keyword(["grant", "guard"]),
            "A guard only restricts. Top level only.",
        ),
        (
            "overridable",
            typed("boolean"),
            "A permit that is assigned directly lifts this policy's deny. Top level only.",
        ),
        ("name", json!({}), "For people."),
        ("version", json!({}), "For people and tools."),
        ("owner", json!({}), "Who looks after it."),
    ];
    header.into_iter().chain(markers())
}

fn rule_properties() -> [Property; 12] {
    [
        ("id", to("name"), "Unique in its policy."),
        (
            "effect",
            keyword(EFFECTS.iter().map(|(word, _)| *word)),
            "A permit needs its condition true; a deny applies on true or unknown.",
        ),
        (
            "actions",
            one_or_more(to("name")),
            "Each is exact, *, or a prefix that ends in :* or .*",
        ),
        (
            "resource",
            any_of([to("resourcePattern"), one_or_more(to("name"))]),
            "Which resources: a pattern, or just the type.",
        ),
        (
            "roles",
            one_or_more(to("name")),
            "The subject must have any of them.",
        ),
        ("subject", to("subjectPattern"), "Which subjects."),
        ("condition", to("condition"), "What else must hold."),
        (
            "message",
            typed("string"),
            "What a deny tells the caller. ${EXPRESSION} is filled in.",
        ),
        (
            "obligations",
            list(to("obligation")),
            "What sayso checks, or the caller must do, besides.",
        ),
        (
            "priority",
            typed("integer"),
            "For highest-priority, and for which rule is reported. 50 unless given.",
        ),
        ("metadata", json!({}), "For tools."),
        description(),
    ]
}

fn pattern_properties(more: impl IntoIterator<Item = Property>) -> impl Iterator<Item = Property> {
    let shared = [
        (
            "type",
            one_or_more(to("name")),
            "Exact, *, or a prefix that ends in :* or .*",
        ),
        (
            "id",
            json!({}),
            "A bare id, a list of them, or a reference.",
        ),
        ("ids", json!({}), "The same as id."),
        (
            "attrs",
            typed("object"),
            "Each key must be there, and fit: a scalar, a list of choices, a nested map or a reference.",
        ),
        ("attributes", typed("object"), "The same as attrs."),
    ];
    shared.into_iter().chain(more)
}

fn audience() -> [Property; 4] {
    [
        (
            "subjects",
            any_of([to("entity"), list(to("entity"))]),
            "Those named here get the policy directly.",
        ),
        ("roles", to("names"), "Subjects with any of these roles."),
        ("groups", to("names"), "Subjects in any of these groups."),
        ("teams", to("names"), "The same as groups."),
    ]
}

pub fn definitions() -> Vec<(&'static str, Value)> {
    let own = [
        (
            "id",
            to("name"),
            "Unique in the directory. The file's path, unless given.",
        ),
        ("rules", list(to("rule")), "Its rules."),
        ("policies", list(to("policy")), "The policies of a set."),
        (
            "message",
            typed("string"),
            "What a guard tells the caller. ${EXPRESSION} is filled in.",
        ),
        ("lint", json!({}), "For rbacx's linter."),
        (
            "algorithm",
            keyword(ALGORITHMS.iter().map(|(word, _)| *word)),
            "How they combine. deny-overrides unless given.",
        ),
        (
            "priority",
            json!({ "type": "integer", "minimum": 0, "maximum": 100 }),
            "Orders a set, and which policy is reported. 50 unless given.",
        ),
        ("metadata", json!({}), "For tools."),
        description(),
    ];
    let mut policy = object(
        "A policy, or a set of policies.",
        &[],
        own.into_iter().chain(policy_header()),
    );
    policy["oneOf"] = json!([{ "required": ["rules"] }, { "required": ["policies"] }]);
    let enabled = || {
        (
            "enabled",
            typed("boolean"),
            "False switches it off in place.",
        )
    };
    let switch = || any_of([typed("boolean"), object("A switch.", &[], [enabled()])]);
    let networks = || any_of([typed("string"), list(typed("string"))]);
    let allowlist = any_of([
        networks(),
        object(
            "Networks.",
            &[],
            [("cidrs", networks(), "Such as 10.0.0.0/8."), enabled()],
        ),
    ]);
    let modifiers = [
        (
            "time_window",
            object(
                "A window of time.",
                &[],
                window().into_iter().chain([enabled()]),
            ),
            "context.now is in the window.",
        ),
        (
            "ip_allowlist",
            allowlist,
            "context.ip is in one of the networks.",
        ),
        ("mfa_required", switch(), "context.mfa is true."),
        ("approval_required", switch(), "context.approved is true."),
    ];
    let targets = [
        ("actions", to("names"), "Any of these actions."),
        ("resources", to("names"), "Any of these types."),
        ("roles", to("names"), "Any of these roles."),
    ];
    let of_subjects = [
        ("roles", one_or_more(to("name")), "Any of these roles."),
        ("groups", one_or_more(to("name")), "Any of these groups."),
        (
            "membership",
            typed("object"),
            "A pattern on the subject's attributes in the tenant.",
        ),
    ];
    let obligation = [
        (
            "type",
            any_of([
                json!({ "enum": REQUIREMENTS.map(|(name, _)| name) }),
                to("name"),
            ]),
            "sayso checks the listed types; others go to the caller.",
        ),
        (
            "attrs",
            typed("object"),
            "Its settings. Other keys count as these too.",
        ),
        (
            "computed",
            typed("object"),
            "Names, and expressions whose values join attrs. An unknown one denies.",
        ),
        (
            "condition",
            to("condition"),
            "It is dropped where this is false.",
        ),
        (
            "on",
            keyword(EFFECTS.iter().map(|(word, _)| *word)),
            "It is dropped unless this is the rule's effect.",
        ),
        (
            "custom",
            typed("boolean"),
            "Needed for a type of your own that starts with require.",
        ),
    ];
    let mut obligation = object("An obligation.", &["type"], obligation);
    obligation["additionalProperties"] = true.into();
    let required = ["effect", "actions", "resource"];
    vec![
        ("policy", policy),
        (
            "bareRule",
            object(
                "A policy of one rule.",
                &required,
                rule_properties().into_iter().chain(policy_header()),
            ),
        ),
        ("rule", object("A rule.", &required, rule_properties())),
        (
            "assign",
            object(
                "Whom a policy applies to.",
                &[],
                audience().into_iter().chain([(
                    "except",
                    to("audience"),
                    "Takes some out; alone, out of everyone.",
                )]),
            ),
        ),
        ("audience", object("Subjects.", &[], audience())),
        ("targets", object("What a policy is about.", &[], targets)),
        (
            "modifiers",
            object(
                "A policy's modifiers. A guard takes only time_window.",
                &[],
                modifiers,
            ),
        ),
        (
            "resourcePattern",
            object(
                "Resources.",
                &[],
                pattern_properties([(
                    "tags",
                    typed("object"),
                    "A pattern on the resource's tags.",
                )]),
            ),
        ),
        (
            "subjectPattern",
            object("Subjects.", &[], pattern_properties(of_subjects)),
        ),
        ("obligation", obligation),
    ]
}
