//! The JSON Schema of native documents and test suites.

use serde_json::{Value, json};

use crate::model::{DAY_NAMES, Operator, Reason, Requirement};
use crate::read::native::{ALGORITHMS, EFFECTS};

fn to(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}

fn any_of<const N: usize>(choices: [Value; N]) -> Value {
    json!({ "anyOf": choices.to_vec() })
}

fn typed(kind: &str) -> Value {
    json!({ "type": kind })
}

fn list(item: Value) -> Value {
    json!({ "type": "array", "items": item })
}

fn filled_list(item: Value) -> Value {
    json!({ "type": "array", "items": item, "minItems": 1 })
}

fn one_or_more(item: Value) -> Value {
    any_of([item.clone(), filled_list(item)])
}

fn by_name(entry: Value) -> Value {
    json!({ "type": "object", "additionalProperties": entry })
}

fn declared(name: &str) -> Value {
    by_name(any_of([to(name), typed("null")]))
}

/// The words are offered as they are, and accepted in any letter case.
fn keyword<'a>(words: impl IntoIterator<Item = &'a str>) -> Value {
    let words: Vec<&str> = words.into_iter().collect();
    let caseless =
        |c: char| if c.is_ascii_lowercase() { format!("[{c}{}]", c.to_ascii_uppercase()) } else { c.to_string() };
    let patterns: Vec<String> = words.iter().map(|word| word.chars().map(caseless).collect()).collect();
    any_of([json!({ "enum": words }), json!({ "type": "string", "pattern": format!("^({})$", patterns.join("|")) })])
}

type Property = (&'static str, Value, &'static str);

fn object(description: &str, required: &[&str], properties: impl IntoIterator<Item = Property>) -> Value {
    let described = |(key, schema, text): Property| (key.to_owned(), json!({ "description": text, "allOf": [schema] }));
    let properties: serde_json::Map<String, Value> = properties.into_iter().map(described).collect();
    json!({ "description": description, "type": "object", "required": required, "properties": properties, "additionalProperties": false })
}

fn description() -> Property {
    ("description", json!({}), "What it is for, and why.")
}

fn markers() -> [Property; 2] {
    [
        ("$schema", typed("string"), "Where this schema is."),
        ("format", keyword(["sayso", "rbacx"]), "Settles the document's format."),
    ]
}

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
        ("targets", to("targets"), "It applies only if every given list has a match."),
        ("tenant", to("name"), "It applies only to requests for this tenant. Top level only."),
        ("application", to("name"), "It applies only to requests from this application. Top level only."),
        ("modifiers", to("modifiers"), "All must hold for it to apply."),
        (
            "missing",
            keyword(["strict", "lenient"]),
            "With lenient, a test of one absent value is false and not unknown.",
        ),
        ("strict_types", typed("boolean"), "Patterns compare as == does, and times need an offset."),
        ("mode", keyword(["grant", "guard"]), "A guard only restricts. Top level only."),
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

fn rule_properties() -> [Property; 11] {
    [
        ("id", to("name"), "Unique in its policy."),
        (
            "effect",
            keyword(EFFECTS.iter().map(|(word, _)| *word)),
            "A permit needs its condition true; a deny applies on true or unknown.",
        ),
        ("actions", one_or_more(to("name")), "Each is exact, *, or a prefix that ends in :* or .*"),
        (
            "resource",
            any_of([to("resourcePattern"), one_or_more(to("name"))]),
            "Which resources: a pattern, or just the type.",
        ),
        ("roles", one_or_more(to("name")), "The subject must have any of them."),
        ("subject", to("subjectPattern"), "Which subjects."),
        ("condition", to("condition"), "What else must hold."),
        ("obligations", list(to("obligation")), "What sayso checks, or the caller must do, besides."),
        ("priority", typed("integer"), "For highest-priority, and for which rule is reported. 50 unless given."),
        ("metadata", json!({}), "For tools."),
        description(),
    ]
}

fn pattern_properties(more: impl IntoIterator<Item = Property>) -> impl Iterator<Item = Property> {
    let shared = [
        ("type", one_or_more(to("name")), "Exact, *, or a prefix that ends in :* or .*"),
        ("id", json!({}), "A bare id, a list of them, or a reference."),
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
        ("subjects", any_of([to("entity"), list(to("entity"))]), "Those named here get the policy directly."),
        ("roles", to("names"), "Subjects with any of these roles."),
        ("groups", to("names"), "Subjects in any of these groups."),
        ("teams", to("names"), "The same as groups."),
    ]
}

fn window() -> [Property; 4] {
    let days = DAY_NAMES.iter().map(|day| &day[..3]).chain(DAY_NAMES);
    [
        ("start", to("name"), "An instant, or HH:MM. It is inside the window."),
        ("end", to("name"), "An instant, or HH:MM. It is outside the window."),
        ("days", one_or_more(keyword(days)), "An overnight window belongs to the day on which it starts."),
        ("tz", typed("string"), "An IANA zone such as Europe/Berlin. UTC unless given."),
    ]
}

fn policies() -> Vec<(&'static str, Value)> {
    let own = [
        ("id", to("name"), "Unique in the directory. The file's path, unless given."),
        ("rules", list(to("rule")), "Its rules."),
        ("policies", list(to("policy")), "The policies of a set."),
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
    let mut policy = object("A policy, or a set of policies.", &[], own.into_iter().chain(policy_header()));
    policy["oneOf"] = json!([{ "required": ["rules"] }, { "required": ["policies"] }]);
    let enabled = || ("enabled", typed("boolean"), "False switches it off in place.");
    let switch = || any_of([typed("boolean"), object("A switch.", &[], [enabled()])]);
    let networks = || any_of([typed("string"), list(typed("string"))]);
    let allowlist =
        any_of([networks(), object("Networks.", &[], [("cidrs", networks(), "Such as 10.0.0.0/8."), enabled()])]);
    let modifiers = [
        (
            "time_window",
            object("A window of time.", &[], window().into_iter().chain([enabled()])),
            "context.now is in the window.",
        ),
        ("ip_allowlist", allowlist, "context.ip is in one of the networks."),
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
        ("membership", typed("object"), "A pattern on the subject's attributes in the tenant."),
    ];
    let obligation = [
        (
            "type",
            any_of([json!({ "enum": Requirement::TYPES.map(|(name, _)| name) }), to("name")]),
            "sayso checks the listed types; others go to the caller.",
        ),
        ("attrs", typed("object"), "Its settings. Other keys count as these too."),
        ("condition", to("condition"), "It is dropped where this is false."),
        ("on", keyword(EFFECTS.iter().map(|(word, _)| *word)), "It is dropped unless this is the rule's effect."),
        ("custom", typed("boolean"), "Needed for a type of your own that starts with require."),
    ];
    let mut obligation = object("An obligation.", &["type"], obligation);
    obligation["additionalProperties"] = true.into();
    let required = ["effect", "actions", "resource"];
    vec![
        ("policy", policy),
        ("bareRule", object("A policy of one rule.", &required, rule_properties().into_iter().chain(policy_header()))),
        ("rule", object("A rule.", &required, rule_properties())),
        (
            "assign",
            object(
                "Whom a policy applies to.",
                &[],
                audience().into_iter().chain([("except", to("audience"), "Takes some out; alone, out of everyone.")]),
            ),
        ),
        ("audience", object("Subjects.", &[], audience())),
        ("targets", object("What a policy is about.", &[], targets)),
        ("modifiers", object("A policy's modifiers. A guard takes only time_window.", &[], modifiers)),
        (
            "resourcePattern",
            object(
                "Resources.",
                &[],
                pattern_properties([("tags", typed("object"), "A pattern on the resource's tags.")]),
            ),
        ),
        ("subjectPattern", object("Subjects.", &[], pattern_properties(of_subjects))),
        ("obligation", obligation),
    ]
}

fn conditions() -> Vec<(&'static str, Value)> {
    use Operator::*;
    let pair = json!({ "type": "array", "items": to("operand"), "minItems": 2, "maxItems": 2 });
    let comparisons = Operator::NAMES.map(|(name, operator)| {
        let text = match operator {
            Equal | NotEqual => "Two values of the same kind. Against null: whether the value is absent.",
            Less | AtMost | Greater | AtLeast => "Two numbers.",
            In => "[x, list]: the list holds x. Two lists: they overlap.",
            Contains => "[list, x]: the list holds x. Two strings: the first has the second in it.",
            HasAny | HasAll => "The first list holds any, or all, of the second.",
            StartsWith | EndsWith => "Two strings.",
            Matches => "[string, regex]: the regex is found in the string.",
            Before | After => "Two times.",
            Between => "[time, [from, to]], with both ends inside.",
            InCidr => "[address, networks]: one of the networks holds the address.",
        };
        (name, pair.clone(), text)
    });
    let others = [
        ("and", filled_list(to("condition")), "All of them."),
        ("or", filled_list(to("condition")), "Any of them."),
        ("not", to("condition"), "The opposite. Unknown stays unknown."),
        ("during", to("window"), "context.now is in the window."),
        ("exists", to("operand"), "The value is present. Never unknown."),
        ("rel", any_of([to("name"), to("rel")]), "The subject has this relation to the resource."),
    ];
    let mut test = object("One operator.", &[], others.into_iter().chain(comparisons));
    (test["minProperties"], test["maxProperties"]) = (1.into(), 1.into());
    let reference = [
        ("attr", typed("string"), "A path such as subject.attrs.department."),
        ("default", json!({}), "Used where the value is absent."),
    ];
    let operand = json!({
        "description": "A literal, \"${PATH}\", or {attr: PATH, default: LITERAL}.",
        "if": { "type": "object", "required": ["attr"] },
        "then": object("A reference.", &["attr"], reference),
    });
    let rel = [
        ("relation", to("name"), "Such as owner."),
        ("subject", json!({}), "\"type:id\", {type, id} or a reference. The request's, unless given."),
        ("resource", json!({}), "Likewise."),
        ("ctx", typed("object"), "What relationships' conditions read as rel.KEY."),
    ];
    vec![
        ("condition", any_of([to("test"), typed("boolean")])),
        ("test", test),
        ("operand", operand),
        ("window", object("A window of time.", &[], window())),
        ("rel", object("A question about a relationship.", &["relation"], rel)),
    ]
}

fn data() -> Vec<(&'static str, Value)> {
    let sections = [
        ("roles", declared("role"), "Roles, by name."),
        ("groups", declared("group"), "Groups, by name."),
        ("teams", declared("group"), "The same as groups."),
        ("subjects", declared("profile"), "Stored subjects, by id or type:id."),
        ("resources", declared("storedResource"), "Stored resources, by type:id."),
        ("tenants", declared("tenant"), "Tenants, by name."),
        ("vars", typed("object"), "Flags and constants, read as vars.NAME."),
        ("types", declared("resourceType"), "The catalogue that rules are checked against."),
        ("relationships", list(any_of([typed("string"), to("relationship")])), "Such as doc:plan#owner@user:ana."),
        description(),
    ];
    let given = || {
        [
            ("roles", to("names"), "The roles that it has."),
            ("groups", to("names"), "The groups that it is in."),
            description(),
        ]
    };
    let attrs = || ("attrs", typed("object"), "Its attributes. Those of a request win, key by key.");
    let role = [
        ("inherits", to("names"), "Roles that come with it."),
        ("permissions", by_name(to("names")), "From a type to actions."),
        description(),
    ];
    let tenant = [
        ("owner", to("entity"), "A member who may do every action on the type policy here."),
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
        ("attrs", by_name(kinds), "Its attributes and their kinds. Open, unless given."),
        description(),
    ];
    let relationship = [
        ("resource", to("entity"), "type:id"),
        ("object", to("entity"), "The same as resource."),
        ("relation", to("name"), "Such as owner."),
        ("subject", to("entity"), "type:id, type:* or type:id#relation"),
        ("user", to("entity"), "The same as subject."),
        ("condition", to("condition"), "The relationship holds only where this does. It may read rel.KEY."),
    ];
    vec![
        ("data", object("Data. It may be spread over files.", &[], sections.into_iter().chain(markers()))),
        ("role", object("A role.", &[], role)),
        ("group", object("A group.", &[], given())),
        ("profile", object("A subject or a member.", &[], given().into_iter().chain([attrs()]))),
        (
            "storedResource",
            object("A resource.", &[], [attrs(), ("tags", typed("object"), "Its tags."), description()]),
        ),
        ("tenant", object("A tenant.", &[], tenant)),
        ("resourceType", object("A type of resource.", &[], kind)),
        ("relationship", object("A relationship.", &["relation"], relationship)),
    ]
}

fn suites() -> Vec<(&'static str, Value)> {
    let setting = || {
        [
            ("now", typed("string"), "The clock, as RFC 3339. The real one, unless given."),
            ("context", typed("object"), "The requests' context. A test's keys go on top of the suite's."),
            ("tenant", to("name"), "The requests' tenant."),
            ("application", to("name"), "The requests' application."),
            ("relationships", to("names"), "Relationships that hold besides those of the directory."),
        ]
    };
    let suite = [
        ("tests", list(to("suiteTest")), "The tests."),
        ("subjects", by_name(to("suiteSubject")), "Subjects for tests to name."),
        ("resources", by_name(to("suiteResource")), "Resources for tests to name."),
        ("$schema", typed("string"), "Where this schema is."),
        description(),
    ];
    let answer = || any_of([keyword(["allow", "permit", "deny"]), typed("boolean")]);
    let test = [
        ("name", to("name"), "What it shows."),
        (
            "subject",
            one_or_more(any_of([to("name"), to("suiteSubject")])),
            "By name, as type:id, or in full. Each of a list is tested.",
        ),
        ("resource", one_or_more(any_of([to("name"), to("suiteResource")])), "Likewise."),
        ("expect", by_name(any_of([answer(), to("expectation")])), "From an action to its answer."),
    ];
    let party = || {
        [
            ("type", to("name"), "Its type."),
            ("id", to("name"), "Its name in the suite, unless given."),
            ("attrs", typed("object"), "Its attributes."),
        ]
    };
    let subject = [
        ("roles", to("names"), "Its roles."),
        ("groups", to("names"), "Its groups."),
        ("membership", typed("object"), "Its attributes in the tenant."),
    ];
    let expectation = [
        ("allowed", answer(), "The answer."),
        ("reason", keyword(Reason::ALL.map(Reason::name)), "Its reason."),
        ("policy", to("name"), "The top-level policy that decides."),
        ("rule", to("name"), "The rule that decides."),
        ("challenge", to("name"), "The challenge, such as mfa."),
    ];
    vec![
        (
            "suite",
            object(
                "A test suite, in a file named like NAME_test.yaml.",
                &["tests"],
                suite.into_iter().chain(setting()),
            ),
        ),
        (
            "suiteTest",
            object("A table of answers.", &["subject", "resource", "expect"], test.into_iter().chain(setting())),
        ),
        ("suiteSubject", object("A subject.", &[], party().into_iter().chain(subject))),
        (
            "suiteResource",
            object("A resource.", &[], party().into_iter().chain([("tags", typed("object"), "Its tags.")])),
        ),
        ("expectation", object("An answer in detail.", &["allowed"], expectation)),
    ]
}

pub fn schema() -> Value {
    let entity =
        object("A subject or a resource.", &["id"], [("type", to("name"), "Its type."), ("id", to("name"), "Its id.")]);
    let basics = vec![
        ("document", any_of([to("policy"), to("data"), to("suite"), to("bareRule"), typed("null")])),
        ("name", json!({ "type": ["string", "number"] })),
        ("names", any_of([to("name"), list(to("name"))])),
        ("entity", any_of([to("name"), entity])),
    ];
    let definitions: serde_json::Map<String, Value> = [basics, policies(), conditions(), data(), suites()]
        .into_iter()
        .flatten()
        .map(|(name, schema)| (name.to_owned(), schema))
        .collect();
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "sayso policies, data and test suites",
        "anyOf": [to("document"), list(to("document"))],
        "definitions": definitions,
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use crate::read::{native, suite};

    #[test]
    fn the_schema_has_exactly_the_keys_that_the_reader_takes() {
        let of_suites = [
            ("suite", [suite::SUITE_KEYS, suite::SETTING_KEYS].concat()),
            ("suiteTest", [suite::TEST_KEYS, suite::SETTING_KEYS].concat()),
            ("suiteSubject", suite::SUBJECT_KEYS.to_vec()),
            ("suiteResource", suite::RESOURCE_KEYS.to_vec()),
            ("expectation", suite::EXPECTATION_KEYS.to_vec()),
        ];
        let schema = super::schema();
        for (name, keys) in native::key_tables().into_iter().chain(of_suites) {
            let in_schema: BTreeSet<&str> =
                schema["definitions"][name]["properties"].as_object().unwrap().keys().map(String::as_str).collect();
            assert_eq!(in_schema, keys.into_iter().collect(), "{name}");
        }
    }
}
