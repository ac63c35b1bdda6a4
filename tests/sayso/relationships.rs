//! The local graph, against a naive search and at its limits.

use serde_json::{Value, json};

use crate::naive::graph::{Rewrite, with_model};
use crate::support::*;

const RELATIONS: usize = 5;

/// `limit` is the number of relations that it may use.
fn rewrite(rng: &mut fastrand::Rng, own: usize, limit: usize, depth: u8) -> Rewrite {
    let inner = |rng: &mut fastrand::Rng, limit| Box::new(rewrite(rng, own, limit, depth + 1));
    match rng.u8(..if depth < 2 { 6 } else { 2 }) {
        0 => Rewrite::Computed(rng.usize(..limit)),
        1 | 2 => Rewrite::FromParent(rng.usize(..limit)),
        3 => Rewrite::Or(inner(rng, limit), inner(rng, limit)),
        4 if own > 0 => Rewrite::ButNot(inner(rng, limit), inner(rng, own)),
        _ => Rewrite::And(inner(rng, limit), inner(rng, limit)),
    }
}

fn written(rewrite: &Rewrite, own: usize) -> String {
    let joined = |a, word, b| format!("({} {word} {})", written(a, own), written(b, own));
    match rewrite {
        Rewrite::Direct => {
            format!(
                "[user, user:*{}]",
                (0..=own)
                    .map(|relation| format!(", node#r{relation}"))
                    .collect::<String>()
            )
        }
        Rewrite::Computed(relation) => format!("r{relation}"),
        Rewrite::FromParent(relation) => format!("r{relation} from parent"),
        Rewrite::Or(a, b) => joined(a, "or", b),
        Rewrite::And(a, b) => joined(a, "and", b),
        Rewrite::ButNot(a, b) => joined(a, "but not", b),
    }
}

fn rules(relations: impl Iterator<Item = String>) -> String {
    let rule = |relation| {
        json!({
            "effect": "permit",
            "actions": [relation],
            "resource": { "type": "*" },
            "condition": { "rel": relation },
        })
    };
    json!({ "rules": relations.map(rule).collect::<Vec<_>>() }).to_string()
}

fn about(object: &str, action: &str, user: &str) -> Value {
    let (kind, id) = object.split_once(':').unwrap();
    json!({ "subject": { "id": user }, "action": action, "resource": { "type": kind, "id": id } })
}

#[test]
fn the_walk_agrees_with_a_naive_search_on_random_graphs() {
    let objects: Vec<String> = (0..6).map(|number| format!("node:{number}")).collect();
    let mut answers = [0, 0];
    for seed in 0..200 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let definition = |own| match (rng.u8(..4), Box::new(Rewrite::Direct)) {
            (0, direct) => Rewrite::And(direct, Box::new(rewrite(rng, own, own + 1, 1))),
            (1, direct) if own > 0 => Rewrite::ButNot(direct, Box::new(rewrite(rng, own, own, 1))),
            (_, direct) => Rewrite::Or(direct, Box::new(rewrite(rng, own, own + 1, 0))),
        };
        let model: Vec<Rewrite> = (0..RELATIONS).map(definition).collect();
        let defines: String = model
            .iter()
            .enumerate()
            .map(|(own, rewrite)| format!("    define r{own}: {}\n", written(rewrite, own)))
            .collect();
        let relationship = |_| {
            let object = &objects[rng.usize(..6)];
            let other = &objects[rng.usize(..6)];
            let relation = rng.usize(..RELATIONS);
            match rng.u8(..10) {
                0..=2 => format!("{object}#parent@{other}"),
                3..=5 => format!("{object}#r{relation}@{other}#r{}", rng.usize(..=relation)),
                _ => format!(
                    "{object}#r{relation}@user:{}",
                    ["ana", "ana", "ben", "*"][rng.usize(..4)]
                ),
            }
        };
        let all: Vec<String> = (0..30).map(relationship).collect();
        let (in_files, in_request) = all.split_at(if seed % 2 == 0 { 30 } else { 20 });
        let text = format!(
            "model\n  schema 1.1\ntype user\ntype node\n  relations\n    define parent: [node]\n\
             {defines}"
        );
        let files = [
            ("model.fga", text.clone()),
            (
                "p.json",
                rules((0..RELATIONS).map(|number| format!("r{number}"))),
            ),
            ("d.json", json!({ "relationships": in_files }).to_string()),
        ];
        let policies = Dir::new(files).load();
        for user in ["ana", "cy"] {
            let held = with_model(
                &model,
                &objects,
                &all.iter().map(String::as_str).collect::<Vec<_>>(),
                &format!("user:{user}"),
            );
            for (object, relation) in objects.iter().flat_map(|object| {
                (0..RELATIONS).map(move |relation| (object, format!("r{relation}")))
            }) {
                let got = check(
                    &policies,
                    &with(
                        about(object, &relation, user),
                        json!({ "relationships": in_request }),
                    ),
                );
                let wanted = held.contains(&format!("{object}#{relation}"));
                assert!(
                    got.allowed == wanted && got.errors.is_empty(),
                    "seed {seed}: {user} {relation} {object}\n{text}{all:?}\n{got:?}"
                );
                answers[usize::from(wanted)] += 1;
            }
        }
    }
    assert!(
        answers.iter().all(|count| *count > 1500),
        "the cases are lopsided: {answers:?}"
    );
}

const DRIVE: &str = "model\n  schema 1.1\ntype user\ntype folder\n  relations\n    \
    define parent: [folder]\n    define banned: [user] or banned from parent\n    \
    define viewer: [user] or viewer from parent\n    define open: viewer but not banned\n    \
    define both: ([user] or both from parent) and viewer\n";

fn drive(relationships: &[String]) -> sayso::Policies {
    let actions = ["viewer", "open", "both"].map(str::to_owned);
    Dir::new([
        ("model.fga", DRIVE.to_owned()),
        ("p.json", rules(actions.into_iter())),
        (
            "d.json",
            json!({ "relationships": relationships }).to_string(),
        ),
    ])
    .load()
}

/// `folder:0` with a line of ancestors, of which the last has `relation`: a path of `length`
/// relationships.
fn chain(length: usize, relation: &str) -> Vec<String> {
    (1..length)
        .map(|n| format!("folder:{}#parent@folder:{n}", n - 1))
        .chain([format!("folder:{}#{relation}@user:ana", length - 1)])
        .collect()
}

#[test]
fn a_path_may_have_fifty_relationships_and_a_ban_one_step_past_that_still_denies() {
    let answer = |relationships: Vec<String>, action| {
        check(&drive(&relationships), &about("folder:0", action, "ana"))
    };
    assert!(answer(chain(50, "viewer"), "viewer").allowed);
    assert!(
        answer(chain(51, "viewer"), "viewer").errors[0]
            .message
            .contains("limit of 50")
    );
    for length in [50, 51, 52] {
        assert!(
            !answer(
                [chain(length, "banned"), chain(1, "viewer")].concat(),
                "open"
            )
            .allowed,
            "{length}"
        );
    }
    assert!(answer([chain(50, "viewer"), chain(1, "viewer")].concat(), "open").allowed);
}

#[test]
fn stacked_diamonds_are_answered_within_the_work_limit() {
    let sides = |level| {
        ["a", "b"].map(|side| {
            [
                format!("folder:{level}#parent@folder:{level}{side}"),
                format!("folder:{level}{side}#parent@folder:{}", level + 1),
            ]
        })
    };
    let top = [
        "folder:24#viewer@user:ana".to_owned(),
        "folder:24#both@user:ana".to_owned(),
    ];
    let policies = drive(
        &(0..24)
            .flat_map(sides)
            .flatten()
            .chain(top)
            .collect::<Vec<_>>(),
    );
    for (action, user, allowed) in [
        ("open", "ana", true),
        ("both", "ana", true),
        ("open", "ben", false),
        ("both", "ben", false),
    ] {
        let got = check(&policies, &about("folder:0", action, user));
        assert!(
            got.allowed == allowed && got.errors.is_empty(),
            "{action} {user}: {got:?}"
        );
    }
}

#[test]
fn a_walk_that_runs_out_of_work_is_unknown() {
    let wide: Vec<String> = (0..60_000)
        .map(|n| format!("folder:0#parent@folder:p{n}"))
        .chain(chain(1, "viewer"))
        .collect();
    let got = check(&drive(&wide), &about("folder:0", "open", "ana"));
    assert!(
        !got.allowed && got.errors[0].message.contains("100,000 steps"),
        "{got:?}"
    );
}

#[test]
fn the_trace_shows_the_path_that_granted() {
    let got = check(
        &drive(&chain(3, "viewer")),
        &with(about("folder:0", "open", "ana"), json!({ "explain": true })),
    );
    let path: Vec<&str> = got
        .trace
        .iter()
        .filter(|step| step.kind() == sayso::v1::trace_step::Kind::Relationship)
        .map(|step| step.text.as_str())
        .collect();
    assert_eq!(path, chain(3, "viewer"));
}
