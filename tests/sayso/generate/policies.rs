//! Random directories: policies, their rules, and the data beside them.

use serde_json::{Value, json};

use super::generator::{Generator, Style};
use super::world::{ALGORITHMS, DEPARTMENTS, GROUPS, IDS, ROLES, USERS};

/// What a policy takes from the policies that enclose it.
#[derive(Clone, Copy)]
struct Nesting {
    depth: u8,
    in_guard: bool,
    takes_obligations: bool,
}

const TOP_LEVEL: Nesting = Nesting {
    depth: 0,
    in_guard: false,
    takes_obligations: true,
};

impl Generator {
    /// The documents of a directory. The policies come first, and only they have an `id`.
    pub fn directory(&mut self) -> Vec<Value> {
        let count = self.pick(&[1, 2, 3, 5, 12]);
        let defs = if self.cel_percent > 0 {
            self.defs()
        } else {
            json!({})
        };
        let mut documents: Vec<Value> = (0..count)
            .map(|n| self.policy(format!("p{n}"), TOP_LEVEL))
            .collect();
        documents.push(json!({
            "roles": {
                "viewer": { "permissions": { "doc": ["read"] } },
                "editor": { "inherits": ["viewer"] },
                "admin": { "inherits": ["editor"] },
            },
            "groups": { "staff": { "roles": [self.pick(&ROLES)] }, "ops": { "groups": ["staff"] } },
            "vars": { "frozen": self.rng.bool() },
            "defs": defs,
        }));
        documents.push(json!({
            "tenants": {
                "acme": {
                    "owner": "cy",
                    "members": { "ana": { "roles": ["editor"], "attrs": { "seat": "paid" } } },
                },
                "zenith": { "members": ["ben"], "open_until_first_policy": self.rng.bool() },
            },
            "relationships": [
                "doc:1#owner@user:ana",
                "doc:2#viewer@team:a#member",
                "team:a#member@user:ben",
                "team:a#member@doc:2#viewer",
                "doc:3#viewer@user:*",
                "team:sales#member@user:ana",
                "team:1#member@user:ben",
            ],
        }));
        if self.is_open() && self.chance(60) {
            documents.push(json!({
                "subjects": {
                    "ana": { "groups": ["ops"], "attrs": { "dept": "sales", "level": 2 } },
                },
                "resources": {
                    "doc:1": {
                        "attrs": { "locked": true, "dept": "sales" },
                        "tags": { "env": "prod" },
                    },
                    "doc:2": { "attrs": { "level": 3, "labels": ["red"] } },
                },
            }));
        }
        if self.chance(40) {
            let attrs = json!({
                "dept": "string",
                "level": "number",
                "locked": "boolean",
                "labels": "list",
                "owner": "map",
                "created": "time",
                "nets": "list",
            });
            documents.push(json!({ "types": { "doc": { "attrs": attrs } } }));
        }
        documents
    }

    fn policy(&mut self, id: String, nesting: Nesting) -> Value {
        let depth = nesting.depth;
        let algorithm = self.pick(&ALGORITHMS);
        let mut policy = json!({ "id": id, "algorithm": algorithm });
        let is_guard = nesting.in_guard || (depth == 0 && self.chance(12));
        // An unknown deny ends an ordered policy early, and with it the gathering of obligations.
        let takes_obligations =
            nesting.takes_obligations && (self.is_open() || algorithm.ends_with("overrides"));
        if depth == 0 {
            policy["mode"] = json!(if is_guard { "guard" } else { "grant" });
            policy["overridable"] = json!(!is_guard && self.chance(35));
            self.maybe(&mut policy, "tenant", 20, |this| {
                json!(this.pick(&["acme", "acme", "zenith", "*"]))
            });
            self.maybe(&mut policy, "application", 8, |_| json!("wiki"));
        }
        self.maybe(&mut policy, "priority", 50, |this| {
            json!(this.pick(&[10, 50, 90]))
        });
        self.maybe(&mut policy, "status", 6, |_| json!("inactive"));
        self.maybe(&mut policy, "strict_types", 15, |this| {
            json!(this.rng.bool())
        });
        let missing_percent = if self.is_open() { 25 } else { 0 };
        self.maybe(&mut policy, "missing", missing_percent, |this| {
            json!(this.pick(&["lenient", "strict"]))
        });
        let assign_percent = if depth == 0 { 45 } else { 10 };
        self.maybe(&mut policy, "assign", assign_percent, Self::audience);
        self.maybe(&mut policy, "targets", 10, |this| {
            this.pick(&[
                json!({ "actions": ["read", "share:*"] }),
                json!({ "resources": ["doc"], "roles": ["viewer"] }),
            ])
        });
        if self.chance(10) {
            policy["assign"]["except"] = self.audience();
        }
        self.maybe(&mut policy, "modifiers", 15, |this| {
            this.modifiers(is_guard)
        });
        let count = self.rng.usize(1..=4);
        if depth < 2 && self.chance(20) {
            let inner = Nesting {
                depth: depth + 1,
                in_guard: is_guard,
                takes_obligations,
            };
            policy["policies"] = (0..count)
                .map(|n| self.policy(format!("{id}-{n}"), inner))
                .collect();
        } else {
            policy["rules"] = (0..count)
                .map(|n| self.rule(format!("r{n}"), takes_obligations))
                .collect();
        }
        policy
    }

    /// Whom a policy is assigned to, or who is excepted.
    fn audience(&mut self) -> Value {
        let mut audience = json!({});
        self.maybe(&mut audience, "subjects", 50, |this| {
            this.some(&["ana", "user:ben", "service:ana"], 1)
        });
        self.maybe(&mut audience, "roles", 50, |this| this.some(&ROLES, 1));
        self.maybe(&mut audience, "groups", 30, |this| this.some(&GROUPS, 1));
        audience
    }

    /// A guard gets only a time window.
    fn modifiers(&mut self, is_guard: bool) -> Value {
        let all = [
            json!({ "time_window": self.window() }),
            json!({ "ip_allowlist": ["10.0.0.0/8"] }),
            json!({ "mfa_required": true, "approval_required": { "enabled": false } }),
        ];
        if self.style == Style::Plannable && !is_guard && self.chance(20) {
            let networks = json!({ "attr": "resource.attrs.nets", "default": ["0.0.0.0/0"] });
            return json!({ "ip_allowlist": networks });
        }
        self.pick(if is_guard { &all[..1] } else { &all })
    }

    fn rule(&mut self, id: String, takes_obligations: bool) -> Value {
        let mut rule = json!({
            "id": id,
            "effect": if self.chance(70) { "permit" } else { "deny" },
            "actions": self.some(&["read", "edit", "share:link", "share:*", "*"], 1),
            "resource": { "type": self.some(&["doc", "doc", "org:repo", "org:*", "*"], 1) },
        });
        self.maybe(&mut rule, "priority", 50, |this| {
            json!(this.pick(&[-1, 50, 90]))
        });
        self.maybe(&mut rule, "roles", 25, |this| this.some(&ROLES, 1));
        self.maybe(&mut rule, "condition", 65, |this| this.condition(0));
        self.maybe(&mut rule["resource"], "ids", 12, |this| this.some(&IDS, 1));
        self.maybe(&mut rule, "subject", 15, |this| {
            let choices = [
                json!({ "ids": this.some(&USERS, 1) }),
                json!({ "groups": this.some(&GROUPS, 1) }),
                json!({ "type": "user", "roles": this.some(&ROLES, 1) }),
            ];
            this.pick(&choices)
        });
        if self.is_open() {
            self.add_patterns(&mut rule);
        }
        if self.style == Style::Plannable {
            self.add_patterns_for_plans(&mut rule);
        }
        if takes_obligations && rule["effect"] == "permit" && self.chance(20) {
            rule["obligations"] = json!([self.obligation()]);
        }
        rule
    }

    /// Patterns on tags and attributes. A missing attribute matches none, and so escapes a deny.
    fn add_patterns(&mut self, rule: &mut Value) {
        self.maybe(
            &mut rule["resource"],
            "tags",
            10,
            |_| json!({ "env": "prod" }),
        );
        self.maybe(&mut rule["resource"], "attrs", 20, |this| {
            let choices = [
                json!({ "dept": this.some(&DEPARTMENTS, 1) }),
                json!({ "level": [2, "3"] }),
                json!({ "locked": true }),
                json!({ "owner": { "id": "${subject.id}" } }),
                json!({ "dept": "${subject.attrs.dept}" }),
            ];
            this.pick(&choices)
        });
        self.maybe(rule, "subject", 6, |this| {
            this.pick(&[
                json!({ "membership": { "seat": "paid" } }),
                json!({ "attrs": { "dept": "${resource.attrs.dept}" } }),
            ])
        });
    }

    /// Patterns that meet a list in the resource, or that compare the subject with the resource.
    fn add_patterns_for_plans(&mut self, rule: &mut Value) {
        self.maybe(&mut rule["resource"], "attrs", 4, |this| {
            this.pick(&[
                json!({ "labels": "red" }),
                json!({ "level": "${subject.attrs.level}" }),
            ])
        });
        self.maybe(rule, "subject", 3, |this| {
            this.pick(&[
                json!({ "attrs": { "dept": "${resource.attrs.labels}" } }),
                json!({ "id": "${resource.attrs.owner.id}" }),
            ])
        });
    }

    fn obligation(&mut self) -> Value {
        let mut obligation = self.pick(&[
            json!({ "type": "require_mfa" }),
            json!({ "type": "require_level", "attrs": { "min": 2 } }),
            json!({ "type": "watermark" }),
        ]);
        self.maybe(&mut obligation, "condition", 30, |this| this.condition(2));
        if obligation["type"] == "watermark" {
            self.maybe(
                &mut obligation,
                "computed",
                self.cel_percent / 2,
                |this| json!({ "value": this.expression() }),
            );
        }
        obligation
    }
}
