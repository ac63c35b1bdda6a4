//! Conditions that ask many `rel`s, under every operator and comprehension, so that one answer
//! leads to the next question. Every id is one that SpiceDB takes.
//!
//! These expressions are text and not trees, since they are held to the local graph and not to
//! `naive`.

use serde_json::{Value, json};

use super::generator::Generator;
use super::world::{ALGORITHMS, IDS, USERS};

const RELATIONS: [&str; 3] = ["owner", "viewer", "banned"];
const TEAMS: [&str; 5] = ["t0", "t1", "t2", "t3", "t4"];

impl Generator {
    /// A directory whose conditions, obligations and messages are full of `rel`s, with its graph in
    /// the last document.
    pub fn directory_of_relations(&mut self) -> Vec<Value> {
        let defs = json!({ "flag": self.related_boolean(1), "teams": self.related_list(1) });
        self.has_defs = true;
        let count = self.pick(&[1, 1, 2, 3]);
        let mut documents: Vec<Value> = (0..count)
            .map(|n| self.related_policy(format!("p{n}"), 0))
            .collect();
        documents.push(json!({ "defs": defs }));
        documents.push(json!({ "relationships": self.direct_relationships() }));
        documents
    }

    /// No subject is a userset, so a checker that knows no model gives the right answers.
    fn direct_relationships(&mut self) -> Vec<String> {
        let objects = IDS
            .map(|id| format!("doc:{id}"))
            .into_iter()
            .chain(TEAMS.map(|id| format!("team:{id}")));
        let mut relationships = Vec::new();
        for object in objects {
            for relation in RELATIONS {
                // Without this, a relation that nobody holds would be a slip.
                relationships.push(format!("{object}#{relation}@user:somebody"));
                for user in USERS {
                    if self.chance(40) {
                        relationships.push(format!("{object}#{relation}@user:{user}"));
                    }
                }
            }
        }
        relationships
    }

    pub fn request_about_relations(&mut self) -> Value {
        let mut attrs = json!({});
        self.maybe(&mut attrs, "teams", 90, |this| {
            (0..this.rng.u8(..5)).map(|_| this.pick(&TEAMS)).collect()
        });
        self.maybe(&mut attrs, "locked", 85, |this| json!(this.rng.bool()));
        json!({
            "subject": { "id": self.pick(&USERS) },
            "action": "read",
            "resource": { "type": "doc", "id": self.pick(&IDS), "attrs": attrs },
            "context": { "mfa": self.chance(70) },
        })
    }

    fn related_policy(&mut self, id: String, depth: u8) -> Value {
        let mut policy = json!({ "id": id, "algorithm": self.pick(&ALGORITHMS) });
        if depth == 0 {
            match self.rng.u8(..10) {
                0 => policy["mode"] = json!("guard"),
                1..=3 => policy["overridable"] = json!(true),
                _ => {}
            }
            self.maybe(
                &mut policy,
                "assign",
                20,
                |this| json!({ "subjects": this.some(&USERS, 1) }),
            );
        }
        let count = self.rng.usize(1..=4);
        if depth == 0 && self.chance(25) {
            policy["policies"] = (0..count)
                .map(|n| self.related_policy(format!("{id}-{n}"), 1))
                .collect();
        } else {
            policy["rules"] = (0..count)
                .map(|n| self.related_rule(format!("r{n}")))
                .collect();
        }
        policy
    }

    fn related_rule(&mut self, id: String) -> Value {
        let effect = if self.chance(70) { "permit" } else { "deny" };
        let mut rule = json!({
            "id": id,
            "effect": effect,
            "actions": ["read"],
            "resource": { "type": "doc" },
        });
        self.maybe(&mut rule, "priority", 40, |this| {
            json!(this.pick(&[10, 90]))
        });
        self.maybe(&mut rule, "condition", 85, |this| {
            json!(this.related_boolean(0))
        });
        if effect == "deny" {
            self.maybe(&mut rule, "message", 30, |this| {
                json!(format!("${{{}}}", this.related_text(2)))
            });
        }
        self.maybe(&mut rule, "obligations", 15, |this| {
            json!([this.related_obligation()])
        });
        rule
    }

    fn related_obligation(&mut self) -> Value {
        let mut obligation = json!({ "type": self.pick(&["watermark", "require_mfa"]) });
        self.maybe(&mut obligation, "condition", 50, |this| {
            json!(this.related_boolean(2))
        });
        if obligation["type"] == "watermark" {
            self.maybe(
                &mut obligation,
                "computed",
                50,
                |this| json!({ "teams": this.related_list(2) }),
            );
        }
        obligation
    }

    /// `range.NAME(variable, body)`, where the body may use the variable.
    fn related_comprehension(
        &mut self,
        name: &str,
        depth: u8,
        body: fn(&mut Self, u8) -> String,
    ) -> String {
        let range = self.related_list(depth + 1);
        let variable = format!("v{}", self.locals);
        self.locals += 1;
        let body = body(self, depth + 1);
        self.locals -= 1;
        format!("({range}).{name}({variable}, {body})")
    }

    /// `test ? branch : branch`
    fn related_choice(&mut self, depth: u8, branch: fn(&mut Self, u8) -> String) -> String {
        format!(
            "({} ? {} : {})",
            self.related_boolean(depth + 1),
            branch(self, depth + 1),
            branch(self, depth + 1)
        )
    }

    fn related_boolean(&mut self, depth: u8) -> String {
        let next = depth + 1;
        let relation = self.pick(&RELATIONS);
        match self.rng.u8(..if depth > 2 { 3 } else { 16 }) {
            0 if self.locals == 0 => format!("rel('{relation}')"),
            0..=2 => format!("rel('{relation}', 'team', {})", self.related_text(next)),
            3 => format!("!({})", self.related_boolean(next)),
            4..=7 => {
                let operator = self.pick(&["&&", "||", "&&", "||", "==", "!="]);
                format!(
                    "({} {operator} {})",
                    self.related_boolean(next),
                    self.related_boolean(next)
                )
            }
            8 => self.related_choice(depth, Self::related_boolean),
            9 | 10 => {
                let name = self.pick(&["all", "exists", "exists_one"]);
                self.related_comprehension(name, depth, Self::related_boolean)
            }
            11 => format!(
                "(size({}) + size({}) > 2)",
                self.related_list(next),
                self.related_list(next)
            ),
            12 => format!(
                "({} in {})",
                self.related_text(next),
                self.related_list(next)
            ),
            13 => format!(
                "sets.intersects({}, {})",
                self.related_list(next),
                self.related_list(next)
            ),
            14 if self.has_defs => "defs.flag".to_owned(),
            14 => format!(
                "resource.attrs.?locked.orValue({})",
                self.related_boolean(next)
            ),
            _ => format!("(resource.attrs.locked || {})", self.related_boolean(next)),
        }
    }

    /// An expression for a team's id.
    fn related_text(&mut self, depth: u8) -> String {
        match self.rng.u8(..if depth > 3 { 4 } else { 7 }) {
            0..=3 if self.locals > 0 => format!("v{}", self.rng.u8(..self.locals)),
            0..=3 => format!("'{}'", self.pick(&TEAMS)),
            4 => self.related_choice(depth, Self::related_text),
            5 => format!("({} + ['t0'])[0]", self.related_list(depth + 1)),
            _ => format!(
                "{{'true': 't1', 'false': 't2'}}[string({})]",
                self.related_boolean(depth + 1)
            ),
        }
    }

    /// An expression for a list of teams' ids.
    fn related_list(&mut self, depth: u8) -> String {
        match self.rng.u8(..if depth > 2 { 2 } else { 9 }) {
            0 => "resource.attrs.teams".to_owned(),
            1 => format!(
                "[{}, {}]",
                self.related_text(depth + 1),
                self.related_text(depth + 1)
            ),
            2..=4 => self.related_comprehension("filter", depth, Self::related_boolean),
            5 => self.related_comprehension("map", depth, Self::related_text),
            6 => self.related_comprehension("map", depth, |this, depth| {
                format!(
                    "{}, {}",
                    this.related_boolean(depth),
                    this.related_text(depth)
                )
            }),
            7 if self.has_defs => "defs.teams".to_owned(),
            _ => self.related_choice(depth, Self::related_list),
        }
    }
}
