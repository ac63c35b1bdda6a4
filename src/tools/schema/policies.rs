//! The schema of policies and rules.

use serde_json::{Value, json};

use super::conditions::window_properties;
use super::parts::{
    Definition, Property, any_of, description, keyword, list, markers, object, one_or_more,
    property, refer, typed,
};
use crate::read::native::{ALGORITHMS, EFFECTS, REQUIREMENTS};

const REQUIRED_IN_RULE: [&str; 3] = ["effect", "actions", "resource"];

pub fn definitions() -> Vec<Definition> {
    vec![
        ("policy", policy()),
        ("bareRule", bare_rule()),
        (
            "rule",
            object("A rule.", &REQUIRED_IN_RULE, rule_properties()),
        ),
        ("assign", assignment()),
        ("audience", object("Subjects.", &[], audience_properties())),
        ("targets", targets()),
        ("modifiers", modifiers()),
        ("resourcePattern", resource_pattern()),
        ("subjectPattern", subject_pattern()),
        ("obligation", obligation()),
    ]
}

fn policy() -> Value {
    let own = [
        property(
            "id",
            refer("name"),
            "Unique in the directory. The file's path, unless given.",
        ),
        property("rules", list(refer("rule")), "Its rules."),
        property("policies", list(refer("policy")), "The policies of a set."),
        property(
            "message",
            typed("string"),
            "What a guard tells the caller. ${EXPRESSION} is filled in.",
        ),
        property("lint", json!({}), "For rbacx's linter."),
        property(
            "algorithm",
            keyword(ALGORITHMS.iter().map(|(word, _)| *word)),
            "How they combine. deny-overrides unless given.",
        ),
        property(
            "priority",
            json!({ "type": "integer", "minimum": 0, "maximum": 100 }),
            "Orders a set, and which policy is reported. 50 unless given.",
        ),
        property("metadata", json!({}), "For tools."),
        description(),
    ];
    let mut policy = object(
        "A policy, or a set of policies.",
        &[],
        own.into_iter().chain(policy_header()),
    );
    policy["oneOf"] = json!([{ "required": ["rules"] }, { "required": ["policies"] }]);
    policy
}

/// A document that is a rule and its policy at once.
fn bare_rule() -> Value {
    let properties = rule_properties().into_iter().chain(policy_header());
    object("A policy of one rule.", &REQUIRED_IN_RULE, properties)
}

/// The keys of a policy that a bare rule may have too.
fn policy_header() -> impl Iterator<Item = Property> {
    let header = [
        property(
            "status",
            keyword(["active", "inactive"]),
            "An inactive policy is checked, can be tried, and is otherwise skipped.",
        ),
        property(
            "assign",
            any_of([keyword(["everyone"]), refer("assign")]),
            "Whom it applies to. Everyone, unless given; {} is nobody.",
        ),
        property(
            "targets",
            refer("targets"),
            "It applies only if every given list has a match.",
        ),
        property(
            "tenant",
            refer("name"),
            "It applies only to requests for this tenant. Top level only.",
        ),
        property(
            "application",
            refer("name"),
            "It applies only to requests from this application. Top level only.",
        ),
        property(
            "modifiers",
            refer("modifiers"),
            "All must hold for it to apply.",
        ),
        property(
            "missing",
            keyword(["strict", "lenient"]),
            "With lenient, a test of one absent value is false and not unknown.",
        ),
        property(
            "strict_types",
            typed("boolean"),
            "Patterns compare as == does, and times need an offset.",
        ),
        property(
            "mode",
            keyword(["grant", "guard"]),
            "A guard only restricts. Top level only.",
        ),
        property(
            "overridable",
            typed("boolean"),
            "A permit that is assigned directly lifts this policy's deny. Top level only.",
        ),
        property("name", json!({}), "For people."),
        property("version", json!({}), "For people and tools."),
        property("owner", json!({}), "Who looks after it."),
    ];
    header.into_iter().chain(markers())
}

fn rule_properties() -> [Property; 12] {
    [
        property("id", refer("name"), "Unique in its policy."),
        property(
            "effect",
            keyword(EFFECTS.iter().map(|(word, _)| *word)),
            "A permit needs its condition true; a deny applies on true or unknown.",
        ),
        property(
            "actions",
            one_or_more(refer("name")),
            "Each is exact, *, or a prefix that ends in :* or .*",
        ),
        property(
            "resource",
            any_of([refer("resourcePattern"), one_or_more(refer("name"))]),
            "Which resources: a pattern, or just the type.",
        ),
        property(
            "roles",
            one_or_more(refer("name")),
            "The subject must have any of them.",
        ),
        property("subject", refer("subjectPattern"), "Which subjects."),
        property("condition", refer("condition"), "What else must hold."),
        property(
            "message",
            typed("string"),
            "What a deny tells the caller. ${EXPRESSION} is filled in.",
        ),
        property(
            "obligations",
            list(refer("obligation")),
            "What sayso checks, or the caller must do, besides.",
        ),
        property(
            "priority",
            typed("integer"),
            "For highest-priority, and for which rule is reported. 50 unless given.",
        ),
        property("metadata", json!({}), "For tools."),
        description(),
    ]
}

fn assignment() -> Value {
    let except = property(
        "except",
        refer("audience"),
        "Takes some out; alone, out of everyone.",
    );
    let properties = audience_properties().into_iter().chain([except]);
    object("Whom a policy applies to.", &[], properties)
}

fn audience_properties() -> [Property; 4] {
    [
        property(
            "subjects",
            any_of([refer("entity"), list(refer("entity"))]),
            "Those named here get the policy directly.",
        ),
        property("roles", refer("names"), "Subjects with any of these roles."),
        property("groups", refer("names"), "Subjects in any of these groups."),
        property("teams", refer("names"), "The same as groups."),
    ]
}

fn targets() -> Value {
    let properties = [
        property("actions", refer("names"), "Any of these actions."),
        property("resources", refer("names"), "Any of these types."),
        property("roles", refer("names"), "Any of these roles."),
    ];
    object("What a policy is about.", &[], properties)
}

fn modifiers() -> Value {
    let enabled = || {
        property(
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
            [
                property("cidrs", networks(), "Such as 10.0.0.0/8."),
                enabled(),
            ],
        ),
    ]);
    let properties = [
        property(
            "time_window",
            object(
                "A window of time.",
                &[],
                window_properties().into_iter().chain([enabled()]),
            ),
            "context.now is in the window.",
        ),
        property(
            "ip_allowlist",
            allowlist,
            "context.ip is in one of the networks.",
        ),
        property("mfa_required", switch(), "context.mfa is true."),
        property("approval_required", switch(), "context.approved is true."),
    ];
    object(
        "A policy's modifiers. A guard takes only time_window.",
        &[],
        properties,
    )
}

fn resource_pattern() -> Value {
    let tags = property("tags", typed("object"), "A pattern on the resource's tags.");
    object("Resources.", &[], pattern_properties([tags]))
}

fn subject_pattern() -> Value {
    let properties = [
        property("roles", one_or_more(refer("name")), "Any of these roles."),
        property("groups", one_or_more(refer("name")), "Any of these groups."),
        property(
            "membership",
            typed("object"),
            "A pattern on the subject's attributes in the tenant.",
        ),
    ];
    object("Subjects.", &[], pattern_properties(properties))
}

/// The keys that patterns of subjects and of resources share, followed by `more`.
fn pattern_properties(more: impl IntoIterator<Item = Property>) -> impl Iterator<Item = Property> {
    let shared = [
        property(
            "type",
            one_or_more(refer("name")),
            "Exact, *, or a prefix that ends in :* or .*",
        ),
        property(
            "id",
            json!({}),
            "A bare id, a list of them, or a reference.",
        ),
        property("ids", json!({}), "The same as id."),
        property(
            "attrs",
            typed("object"),
            "Each key must be there, and fit: \
             a scalar, a list of choices, a nested map or a reference.",
        ),
        property("attributes", typed("object"), "The same as attrs."),
    ];
    shared.into_iter().chain(more)
}

fn obligation() -> Value {
    let properties = [
        property(
            "type",
            any_of([
                json!({ "enum": REQUIREMENTS.map(|(name, _)| name) }),
                refer("name"),
            ]),
            "sayso checks the listed types; others go to the caller.",
        ),
        property(
            "attrs",
            typed("object"),
            "Its settings. Other keys count as these too.",
        ),
        property(
            "computed",
            typed("object"),
            "Names, and expressions whose values join attrs. An unknown one denies.",
        ),
        property(
            "condition",
            refer("condition"),
            "It is dropped where this is false.",
        ),
        property(
            "on",
            keyword(EFFECTS.iter().map(|(word, _)| *word)),
            "It is dropped unless this is the rule's effect.",
        ),
        property(
            "custom",
            typed("boolean"),
            "Needed for a type of your own that starts with require.",
        ),
    ];
    let mut obligation = object("An obligation.", &["type"], properties);
    obligation["additionalProperties"] = true.into();
    obligation
}
