//! Random requests, and ways to spoil them as a careless caller would.

use std::mem::discriminant;

use serde_json::{Value, json};

use super::generator::Generator;
use super::world::{ACTIONS, ATTRIBUTES, COLOURS, DEPARTMENTS, GROUPS, IDS, ROLES, TIMES, USERS};

/// The first whole number that a double cannot hold.
const INEXACT: u64 = (1 << 53) + 1;

impl Generator {
    /// Each attribute has its usual kind, or is left out.
    fn attrs(&mut self) -> Value {
        let mut attrs = json!({});
        self.maybe(&mut attrs, "dept", 85, |this| {
            json!(this.pick(&[&DEPARTMENTS[..], &["sales"; 4], &["red"]].concat()))
        });
        self.maybe(&mut attrs, "level", 85, |this| {
            json!(this.pick(&[1.0, 2.0, 2.5, 3.0]))
        });
        self.maybe(&mut attrs, "locked", 85, |this| json!(this.rng.bool()));
        self.maybe(&mut attrs, "labels", 85, |this| this.some(&COLOURS, 0));
        self.maybe(
            &mut attrs,
            "owner",
            85,
            |this| json!({ "id": this.pick(&USERS) }),
        );
        self.maybe(&mut attrs, "created", 85, |this| json!(this.pick(&TIMES)));
        attrs
    }

    pub fn resource(&mut self, kind: &str) -> Value {
        let mut resource = json!({ "type": kind, "attrs": self.attrs() });
        self.maybe(&mut resource, "id", 95, |this| json!(this.pick(&IDS)));
        self.maybe(
            &mut resource,
            "tags",
            60,
            |this| json!({ "env": this.pick(&["prod", "Prod", "dev"]) }),
        );
        resource
    }

    pub fn request(&mut self) -> Value {
        let kind = self.pick(&["doc", "doc", "doc", "org:repo", "org:repo", "policy"]);
        let mut request = json!({
            "subject": {
                "id": self.pick(&USERS),
                "roles": self.some(&ROLES, 0),
                "groups": self.some(&GROUPS, 0),
                "attrs": self.attrs(),
            },
            "action": self.pick(&ACTIONS),
            "resource": self.resource(kind),
            "context": {
                "now": self.pick(&TIMES),
                "mfa": self.chance(70),
                "auth_level": self.rng.u8(1..4),
                "ip": self.pick(&["10.1.2.3", "::ffff:10.9.9.9", "192.0.2.1"]),
            },
        });
        self.maybe(&mut request["subject"], "type", 8, |_| json!("service"));
        self.maybe(&mut request, "tenant", 50, |this| {
            json!(this.pick(&["acme", "zenith", "elsewhere"]))
        });
        self.maybe(&mut request, "application", 40, |_| json!("wiki"));
        self.maybe(&mut request, "relationships", 15, |_| {
            json!(["doc:x#owner@team:a#member", "team:a#member@user:cy"])
        });
        request
    }

    /// Drops one attribute, or gives it a kind that no rule expects of it. Now and then it changes
    /// nothing.
    pub fn spoil(&mut self, request: &mut Value) {
        let pointer = self.pick(&spoilable_pointers());
        let wrong = self.wrong_value(&pointer);
        // Two attributes of the same wrong kind can be compared with each other again.
        if !self.is_open() && other_side_has_kind(request, &pointer, &wrong) {
            return;
        }
        if pointer.ends_with("auth_level") && wrong.is_number() {
            return;
        }
        if let Some(value) = request.pointer_mut(&pointer) {
            *value = wrong;
        }
    }

    /// Null, which counts as absent, or a value of the wrong kind for the attribute at `pointer`.
    fn wrong_value(&mut self, pointer: &str) -> Value {
        let mut choices = vec![Value::Null, Value::Null, json!({ "a": 1 }), json!(INEXACT)];
        if pointer.ends_with("dept") {
            choices.push(json!(true));
        } else if self.is_open() || !pointer.ends_with("labels") {
            choices.push(json!("2"));
        }
        if pointer.ends_with("locked") {
            // Other spellings of a boolean.
            choices.extend([json!(1), json!("True"), json!(0), json!("no")]);
        }
        let wrong = self.pick(&choices);
        // Many of CEL's functions take several kinds, so there a wrong kind may well be true or
        // false.
        if self.cel_percent > 0 && !self.is_open() {
            return Value::Null;
        }
        wrong
    }
}

/// The JSON pointer of every value in a request that may be spoilt.
fn spoilable_pointers() -> Vec<String> {
    let mut pointers = Vec::new();
    for key in ATTRIBUTES {
        pointers.push(format!("/subject/attrs/{key}"));
        pointers.push(format!("/resource/attrs/{key}"));
    }
    pointers.extend(["mfa", "ip", "auth_level"].map(|key| format!("/context/{key}")));
    pointers
}

/// For an attribute of the subject, whether the resource's of the same name has the kind of
/// `value`, and the other way round.
fn other_side_has_kind(request: &Value, pointer: &str, value: &Value) -> bool {
    let other = if let Some(rest) = pointer.strip_prefix("/subject") {
        format!("/resource{rest}")
    } else if let Some(rest) = pointer.strip_prefix("/resource") {
        format!("/subject{rest}")
    } else {
        return false;
    };
    !value.is_null()
        && request
            .pointer(&other)
            .is_some_and(|other| discriminant(other) == discriminant(value))
}
