# Each `ask` is laid over {subject: {id: ana}, action: read, resource: {type: doc, id: plan}}.
- name: "Nembl: an unassigned Allow is for nobody, an unassigned Deny for everyone, and a direct Allow lifts it"
  files:
    nobody.json: '{"effect": "Allow", "resource": "*", "actions": ["*"]}'
    tagged.json: '{"effect": "Deny", "resource": "doc:*", "actions": ["read"], "conditions": {"tags": {"secret": true}}}'
    ben.json: '{"effect": "Allow", "resource": "doc:plan", "actions": ["read"], "assign": {"subjects": ["ben"]}}'
  checks:
    - { ask: {}, reason: no_match }
    - { ask: { resource: &secret { type: doc, id: plan, tags: { secret: "true" } } }, reason: explicit_deny, policy_id: tagged }
    - { ask: { subject: { id: ben }, resource: *secret }, allowed: true }
    - { ask: { subject: { id: ben }, resource: { type: doc, id: other } }, allowed: false }

- name: "Vengtoo: a DENY is final, priority picks the report, and a value is never a reference"
  files:
    p.json: |
      [{"name": "low", "effect": "ALLOW", "actions": ["read"], "resources": ["doc", "sheet:1"], "assign": "everyone", "priority": 1},
       {"name": "high", "effect": "ALLOW", "actions": ["read"], "resources": ["doc:plan"], "assign": "everyone", "priority": 99},
       {"name": "ban", "effect": "DENY", "actions": ["read"], "resources": ["*"], "assign": {"roles": ["temp"]}, "priority": 0,
        "conditions": [{"attribute_path": "subject.attributes.code", "operator": "not_in", "value": ["$subject.id", "a${b}"]}]}]
  checks:
    - { ask: {}, policy_id: high }
    - { ask: { resource: { type: sheet, id: "1" } }, policy_id: low }
    - { ask: { resource: { type: sheet, id: "2" } }, allowed: false }
    - { ask: { subject: { id: ana, roles: [temp], attrs: { code: ana } } }, reason: explicit_deny }
    - { ask: { subject: { id: ana, roles: [temp], attrs: { code: $subject.id } } }, allowed: true }
    - { ask: { subject: { id: ana, roles: [temp], attrs: { code: "a${b}" } } }, allowed: true }

- name: "Nile: patterns on both sides, with references and a lone deny"
  files:
    near.json: '{"subject": {"org_membership": {"metadata": {"seat": "paid"}}}, "resource": {"properties": {"city": "${subject.metadata.city}"}}, "action": "read"}'
    out.json: '{"subject": {"email": "ex@example.com"}, "actions": ["deny"]}'
  checks:
    - { ask: { subject: { id: a, attrs: { city: Oslo }, membership: &paid { seat: paid } }, resource: &oslo { type: db, attrs: { city: Oslo } } }, allowed: true }
    - { ask: { subject: { id: a, membership: *paid }, resource: *oslo }, allowed: false }
    - { ask: { subject: { id: a, attrs: { city: Oslo, email: ex@example.com }, membership: *paid }, resource: *oslo }, reason: explicit_deny }

- name: "duck-iam: roles grant by scope and inherit, and a bare resource covers those below it"
  files:
    roles.json: |
      [{"id": "base", "permissions": [{"action": "read", "resource": "org"}]},
       {"id": "lead", "inherits": ["base"], "scope": "acme",
        "permissions": [{"action": "edit", "resource": "org"}, {"action": "list", "resource": "org", "scope": "*"}]}]
  checks:
    - { ask: { subject: &lead { id: a, roles: [lead] }, resource: { type: org.team } }, allowed: true, policy_id: "role:base" }
    - { ask: { subject: *lead, resource: { type: organ } }, allowed: false }
    - { ask: { subject: *lead, action: edit, resource: &org { type: "org:repo" } }, allowed: false }
    - { ask: { subject: *lead, action: edit, resource: *org, tenant: acme }, allowed: true }
    - { ask: { subject: *lead, action: list, resource: *org }, allowed: true }

- name: "duck-iam: a policy only restricts, and a tie in priority goes to the earlier rule"
  files:
    all.yaml: "{assign: {subjects: ana}, effect: permit, actions: '*', resource: {}}"
    p.json: |
      {"id": "g", "algorithm": "highest-priority", "targets": {"actions": [], "resources": ["doc"]}, "rules": [
        {"id": "low", "effect": "deny", "priority": 1, "actions": ["read"], "resources": ["*"], "conditions": {"none": []}},
        {"id": "first", "effect": "allow", "priority": 5, "actions": ["read", "edit"], "resources": ["*"],
         "conditions": {"none": [{"field": "environment.tags", "operator": "subset_of", "value": ["x"]}, {"field": "scope", "operator": "exists"}]}},
        {"id": "second", "effect": "deny", "priority": 5, "actions": ["read"], "resources": ["*"], "conditions": {"all": []}}]}
  checks:
    - { ask: {}, allowed: true }
    - { ask: { subject: { id: ben } }, reason: no_match }
    - { ask: { context: { tags: [x] } }, reason: explicit_deny, rule_id: second }
    - { ask: { action: edit, tenant: acme }, reason: guard_not_passed }
    - { ask: { action: list, tenant: acme }, allowed: true }

- name: "`format` settles what the shape does not"
  files:
    nile.yaml: "{format: nile, subject: {id: ana}, actions: [read]}"
    native.yaml: "{format: sayso, effect: permit, actions: [edit], resource: doc}"
  checks:
    - { ask: {}, allowed: true }
    - { ask: { action: edit }, allowed: true }

- name: "duck-iam: a role's tenant binds every permission, and an inactive role passes nothing on"
  files:
    roles.json: |
      [{"id": "local", "tenant": "acme", "permissions": [{"action": "read", "resource": "doc", "scope": "*"}]},
       {"id": "old", "status": "inactive", "inherits": ["local"], "permissions": []}]
  checks:
    - { ask: { subject: { id: a, roles: [local] }, tenant: acme }, allowed: true }
    - { ask: { subject: { id: a, roles: [local] }, tenant: other }, allowed: false }
    - { ask: { subject: { id: a, roles: [old] }, tenant: acme }, allowed: false }

- name: "Vengtoo's API: types and resources with their own actions, and applications"
  files:
    p.json: |
      [{"id": "9f1c", "name": "staff", "description": null, "effect": "ALLOW", "priority": 50, "assign": "everyone",
        "resource_types": [{"resource_type_id": "doc", "actions": ["read"]}],
        "resources": [{"resource_id": "plan", "actions": ["edit"]}, {"resource_id": "sheet:7", "actions": ["sum"]}],
        "conditions": null, "created_at": "2030-01-01T00:00:00Z"},
       {"name": "crm", "effect": "ALLOW", "assign": "everyone", "application_id": "crm", "actions": ["call"], "resource_type": "doc"},
       {"name": "wide", "effect": "ALLOW", "assign": "everyone", "application_id": "crm", "actions": ["list"], "resources": null, "application_ids": ["crm", "hr"]},
       {"name": "shut", "effect": "DENY", "assign": "everyone", "actions": ["read"], "resources": [], "application_ids": ["old"]}]
  checks:
    - { ask: {}, allowed: true, policy_id: 9f1c }
    - { ask: { action: edit }, allowed: true }
    - { ask: { action: edit, resource: { type: doc, id: other } }, allowed: false }
    - { ask: { action: sum, resource: { type: sheet, id: "7" } }, allowed: true }
    - { ask: { action: sum, resource: { type: doc, id: "7" } }, allowed: false }
    - { ask: { action: call, application: crm }, allowed: true }
    - { ask: { action: call, application: hr }, allowed: false }
    - { ask: { action: list, application: hr }, allowed: true }
    - { ask: { action: list }, allowed: false }
    - { ask: { application: old }, reason: explicit_deny }

- name: "Vengtoo's conditions as a map, and as the Terraform provider's list"
  files:
    p.yaml: |
      - &base {name: a, effect: ALLOW, assign: everyone, resource_type: doc, actions: [rows], conditions: {
          subject_attrs: [{attr: boss.site, op: not_in, value: [lima]}, {attr: grade, op: ">=", value: "3"}],
          resource_attrs: [{attr: open, op: "==", value: "true"}], context_attrs: [{key: env, op: in, value: [live]}],
          _disabled: {rate_limit: {requests: 1}}}}
      - {<<: *base, name: b, actions: [hours], conditions: {time_window: {start: "09:00", end: "17:00", tz: Asia/Tokyo}}}
      - {<<: *base, name: c, actions: [place], conditions: {ip_allowlist: {cidrs: [10.0.0.0/8]}, geo_restriction: {mode: deny, countries: [AQ]}}}
      - {<<: *base, name: d, actions: [claim], conditions: {mfa_required: {claim_path: otp}}}
      - {<<: *base, name: e, actions: [trust], conditions: {trust_level: {enabled: true, minimum: verified}, requires_human_approval: {timeout_seconds: 60}}}
      - {<<: *base, name: f, actions: [typed], conditions: [{type: resource_attribute, field: size, operator: lte, value_json: "10"},
          {type: time_of_day, from: "09:00", to: "17:00", timezone: UTC, days: [Mon]}]}
  checks:
    - { ask: &rows { action: rows, subject: { id: ana, attrs: { grade: 3, boss: { site: oslo } } }, resource: { type: doc, attrs: { open: true } }, context: { env: live } }, allowed: true }
    - { ask: { <<: *rows, context: { env: [live] } }, allowed: false }
    - { ask: { <<: *rows, subject: { id: ana, attrs: { grade: 3 } } }, allowed: false }
    - { ask: { action: hours, context: { time: "2030-01-07T01:00:00Z", now: "2030-01-07T12:00:00Z" } }, allowed: true }
    - { ask: { action: hours, context: { time: "2030-01-07T12:00:00Z", now: "2030-01-07T01:00:00Z" } }, allowed: false }
    - { ask: { action: hours, context: { time: soon, now: "2030-01-07T01:00:00Z" } }, allowed: false, says: context.time is not a time }
    - { ask: { action: hours, context: { now: "2030-01-07T01:00:00Z" } }, allowed: true }
    - { ask: { action: place, context: { ip: 10.0.0.1, geo: SE } }, allowed: true }
    - { ask: { action: place, context: { ip: 10.0.0.1, geo: AQ } }, allowed: false }
    - { ask: { action: place, context: { ip: 10.0.0.1 } }, allowed: false }
    - { ask: { action: claim, context: { otp: true } }, allowed: true }
    - { ask: { action: claim, subject: { id: ana, attrs: { otp: false } }, context: { otp: true } }, allowed: false }
    - { ask: { action: trust, subject: { id: ana, attrs: { trust_level: trusted } }, context: { approved: true } }, allowed: true }
    - { ask: { action: trust, subject: { id: ana, attrs: { trust_level: blocked } }, context: { approved: true } }, allowed: false }
    - { ask: { action: trust, subject: { id: ana, attrs: { trust_level: trusted } } }, allowed: false }
    - { ask: { action: typed, resource: { type: doc, attrs: { size: 10 } }, context: { time: "2030-01-07T10:00:00Z" } }, allowed: true }
    - { ask: { action: typed, resource: { type: doc, attrs: { size: 11 } }, context: { time: "2030-01-07T10:00:00Z" } }, allowed: false }

- name: "Nile's export, whose policy for everyone has no subject"
  files:
    p.json: '[{"id": "pol_1", "type": "policy", "created": "2030-01-01T00:00:00Z", "updated": "2030-01-01T00:00:00Z", "seq": 2, "resource": {"type": "doc"}, "actions": ["read"]}]'
  checks:
    - { ask: {}, allowed: true, policy_id: pol_1 }
    - { ask: { action: edit }, allowed: false }

- name: "duck-iam steps into lists, and has JavaScript's null, equality and classes"
  files:
    p.json: |
      [{"id": "m", "permissions": [{"action": "*", "resource": "*"}]}, {"subjects": {"ana": {"roles": ["m"]}}},
       {"id": "p", "algorithm": "deny-overrides", "rules": [{"id": "size-deny", "effect": "deny", "priority": 10, "actions": ["size"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v.length", "operator": "gt", "value": 0}]}},
       {"id": "first-deny", "effect": "deny", "priority": 10, "actions": ["first"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v.0.n", "operator": "eq", "value": 1}]}},
       {"id": "null-deny", "effect": "deny", "priority": 10, "actions": ["null"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v", "operator": "in", "value": [null, ""]}]}},
       {"id": "list-allow", "effect": "allow", "priority": 10, "actions": ["list"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v", "operator": "eq", "value": ["a"]}]}},
       {"id": "same-allow", "effect": "allow", "priority": 10, "actions": ["same"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v", "operator": "eq", "value": "$subject.attributes.v"}]}},
       {"id": "other-deny", "effect": "deny", "priority": 10, "actions": ["other"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v", "operator": "neq", "value": "$subject.attributes.v"}]}},
       {"id": "word-allow", "effect": "allow", "priority": 10, "actions": ["word"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v", "operator": "matches", "value": "^[\\w-.]+\\d.$"}]}},
       {"id": "ten-allow", "effect": "allow", "priority": 10, "actions": ["ten"], "resources": ["doc"], "conditions": {"all": [{"all": [{"all": [{"all": [{"all": [{"all": [{"all": [{"all": [{"all": [{"all": []}]}]}]}]}]}]}]}]}]}},
       {"id": "eleven-allow", "effect": "allow", "priority": 10, "actions": ["eleven"], "resources": ["doc"], "conditions": {"all": [{"all": [{"all": [{"all": [{"all": [{"all": [{"all": [{"all": [{"all": [{"all": [{"all": []}]}]}]}]}]}]}]}]}]}]}},
       {"id": "roles-deny", "effect": "deny", "priority": 10, "actions": ["roles"], "resources": ["doc"], "conditions": {"all": [{"field": "subject.roles.length", "operator": "lt", "value": 2}]}},
       {"id": "late-allow", "effect": "allow", "priority": 10, "actions": ["late"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v", "operator": "after", "value": 1900000000000}]}}]}]
  checks:
    - { ask: {"action": "size", "resource": {"type": "doc", "id": "1", "attrs": {"v": ["a"]}}}, allowed: false }
    - { ask: {"action": "size", "resource": {"type": "doc", "id": "1", "attrs": {"v": []}}}, allowed: true }
    - { ask: {"action": "size", "resource": {"type": "doc", "id": "1", "attrs": {"v": "text"}}}, allowed: true }
    - { ask: {"action": "size", "resource": {"type": "doc", "id": "1", "attrs": {"v": {"length": 3}}}}, allowed: false }
    - { ask: {"action": "size", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: true }
    - { ask: {"action": "first", "resource": {"type": "doc", "id": "1", "attrs": {"v": [{"n": 1}]}}}, allowed: false }
    - { ask: {"action": "first", "resource": {"type": "doc", "id": "1", "attrs": {"v": [{"n": 2}, {"n": 1}]}}}, allowed: true }
    - { ask: {"action": "first", "resource": {"type": "doc", "id": "1", "attrs": {"v": []}}}, allowed: true }
    - { ask: {"action": "null", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: false }
    - { ask: {"action": "null", "resource": {"type": "doc", "id": "1", "attrs": {"v": "a"}}}, allowed: true }
    - { ask: {"action": "list", "resource": {"type": "doc", "id": "1", "attrs": {"v": ["a"]}}}, allowed: false }
    - { ask: {"action": "same", "resource": {"type": "doc", "id": "1", "attrs": {"v": ["a"]}}, "subject": {"id": "ana", "attrs": {"v": ["a"]}}}, allowed: false }
    - { ask: {"action": "same", "resource": {"type": "doc", "id": "1", "attrs": {"v": "a"}}, "subject": {"id": "ana", "attrs": {"v": "a"}}}, allowed: true }
    - { ask: {"action": "other", "resource": {"type": "doc", "id": "1", "attrs": {"v": ["a"]}}, "subject": {"id": "ana", "attrs": {"v": ["a"]}}}, allowed: false }
    - { ask: {"action": "other", "resource": {"type": "doc", "id": "1", "attrs": {"v": 1}}, "subject": {"id": "ana", "attrs": {"v": 1}}}, allowed: true }
    - { ask: {"action": "word", "resource": {"type": "doc", "id": "1", "attrs": {"v": "a-b.1x"}}}, allowed: true }
    - { ask: {"action": "word", "resource": {"type": "doc", "id": "1", "attrs": {"v": "é1x"}}}, allowed: false }
    - { ask: {"action": "word", "resource": {"type": "doc", "id": "1", "attrs": {"v": "a٣x"}}}, allowed: false }
    - { ask: {"action": "word", "resource": {"type": "doc", "id": "1", "attrs": {"v": "a1\r"}}}, allowed: false }
    - { ask: {"action": "ten", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: true }
    - { ask: {"action": "eleven", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: false }
    - { ask: {"action": "roles", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: false }
    - { ask: {"action": "roles", "resource": {"type": "doc", "id": "1", "attrs": {}}, "subject": {"id": "ana", "roles": ["x"]}}, allowed: true }
    - { ask: {"action": "late", "resource": {"type": "doc", "id": "1", "attrs": {"v": "2031-01-01T00:00:00Z"}}}, allowed: true }
    - { ask: {"action": "late", "resource": {"type": "doc", "id": "1", "attrs": {"v": "2029-01-01T00:00:00Z"}}}, allowed: false }

- name: "to duck-iam a type with a dot has children only after a dot"
  files:
    p.json: |
      [{"id": "m", "permissions": [{"action": "a", "resource": "file:*"}, {"action": "b", "resource": "file"}, {"action": "c", "resource": "x.y"}]}, {"subjects": {"ana": {"roles": ["m"]}}}]
  checks:
    - { ask: {"action": "a", "resource": {"type": "file:a", "id": "1", "attrs": {}}}, allowed: true }
    - { ask: {"action": "a", "resource": {"type": "file:a.pdf", "id": "1", "attrs": {}}}, allowed: false }
    - { ask: {"action": "b", "resource": {"type": "file.a", "id": "1", "attrs": {}}}, allowed: true }
    - { ask: {"action": "b", "resource": {"type": "file:a.pdf", "id": "1", "attrs": {}}}, allowed: false }
    - { ask: {"action": "c", "resource": {"type": "x.y", "id": "1", "attrs": {}}}, allowed: true }
    - { ask: {"action": "c", "resource": {"type": "x.y.z", "id": "1", "attrs": {}}}, allowed: true }
    - { ask: {"action": "c", "resource": {"type": "x.y:z", "id": "1", "attrs": {}}}, allowed: false }

- name: "duck-iam 5 follows priority, has no bare parents, and denies on an absent reference"
  files:
    p.json: |
      [{"format": "duck-iam-5", "id": "m", "permissions": [{"action": "*", "resource": "doc"}]}, {"subjects": {"ana": {"roles": ["m"]}}},
       {"id": "p", "algorithm": "first-match", "rules": [{"id": "order-allow", "effect": "allow", "priority": 1, "actions": ["order"], "resources": ["doc"], "conditions": {}},
       {"id": "order-deny", "effect": "deny", "priority": 2, "actions": ["order"], "resources": ["doc"], "conditions": {}},
       {"id": "ref-allow", "effect": "allow", "priority": 10, "actions": ["ref"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v", "operator": "neq", "value": "$subject.attributes.v"}]}},
       {"id": "text-allow", "effect": "allow", "priority": 10, "actions": ["text"], "resources": ["doc"], "conditions": {"all": [{"field": "resource.attributes.v", "operator": "contains", "value": "a"}]}}], "format": "duck-iam-5"}]
  checks:
    - { ask: {"action": "order", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: false }
    - { ask: {"action": "read", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: true }
    - { ask: {"action": "read", "resource": {"type": "doc.a", "id": "1", "attrs": {}}}, allowed: false }
    - { ask: {"action": "ref", "resource": {"type": "doc", "id": "1", "attrs": {"v": 1}}}, allowed: false }
    - { ask: {"action": "ref", "resource": {"type": "doc", "id": "1", "attrs": {"v": 1}}, "subject": {"id": "ana", "attrs": {"v": 2}}}, allowed: true }
    - { ask: {"action": "text", "resource": {"type": "doc", "id": "1", "attrs": {"v": ["a"]}}}, allowed: true }
    - { ask: {"action": "text", "resource": {"type": "doc", "id": "1", "attrs": {"v": "a"}}}, allowed: false }

- name: "duck-iam's export"
  files:
    p.json: |
      {"schemaVersion": 1, "exportedAt": "2030-01-01T00:00:00.000Z", "policies": [{"id": "p", "name": "p", "version": 1, "algorithm": "first-match", "rules": [{"id": "edit-allow", "effect": "allow", "priority": 1, "actions": ["edit"], "resources": ["doc"], "conditions": {}},
       {"id": "edit-deny", "effect": "deny", "priority": 2, "actions": ["edit"], "resources": ["doc"], "conditions": {"all": [{"field": "subject.attributes.new", "operator": "eq", "value": true}]}}]}], "roles": [{"id": "m", "permissions": [{"action": "edit", "resource": "doc"}]},
       {"id": "s", "scope": "acme", "permissions": [{"action": "read", "resource": "doc"}, {"action": "read", "resource": "doc", "scope": "zenith"}]}]}
  checks:
    - { ask: {"action": "edit", "resource": {"type": "doc", "id": "1", "attrs": {}}, "subject": {"id": "ana", "roles": ["m"]}}, allowed: true }
    - { ask: {"action": "edit", "resource": {"type": "doc", "id": "1", "attrs": {}}, "subject": {"id": "ana", "roles": ["m"], "attrs": {"new": true}}}, allowed: false }

- name: "duck-iam's file store"
  files:
    p.json: |
      {"policies": {"p": {"id": "p", "name": "p", "version": 1, "algorithm": "first-match", "rules": [{"id": "edit-allow", "effect": "allow", "priority": 1, "actions": ["edit"], "resources": ["doc"], "conditions": {}},
       {"id": "edit-deny", "effect": "deny", "priority": 2, "actions": ["edit"], "resources": ["doc"], "conditions": {"all": [{"field": "subject.attributes.new", "operator": "eq", "value": true}]}}]}}, "roles": {"m": {"id": "m", "permissions": [{"action": "edit", "resource": "doc"}]}, "s": {"id": "s", "scope": "acme", "permissions": [{"action": "read", "resource": "doc"}, {"action": "read", "resource": "doc", "scope": "zenith"}]}}, "assignments": {"ana": [{"role": "m"}, {"role": "s"}], "ben": [{"role": "m", "scope": "acme"}], "auth:cy": [{"role": "m"}], "dee": []}, "attributes": {"auth:cy": {"new": true}}, "corruptAttributes": {}}
  checks:
    - { ask: {"action": "edit", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: true }
    - { ask: {"action": "read", "resource": {"type": "doc", "id": "1", "attrs": {}}, "tenant": "acme"}, allowed: true }
    - { ask: {"action": "read", "resource": {"type": "doc", "id": "1", "attrs": {}}, "tenant": "zenith"}, allowed: true }
    - { ask: {"action": "edit", "resource": {"type": "doc", "id": "1", "attrs": {}}, "subject": {"id": "ben"}}, allowed: false }
    - { ask: {"action": "edit", "resource": {"type": "doc", "id": "1", "attrs": {}}, "subject": {"id": "ben"}, "tenant": "acme"}, allowed: true }
    - { ask: {"action": "edit", "resource": {"type": "doc", "id": "1", "attrs": {}}, "subject": {"id": "ben"}, "tenant": "zenith"}, allowed: false }
    - { ask: {"action": "edit", "resource": {"type": "doc", "id": "1", "attrs": {}}, "subject": {"id": "auth:cy"}}, allowed: false }

- name: "a file that says it is rbacx's denies what rbacx always denies"
  files:
    p.json: |
      {"format": "rbacx", "rules": [{"id": "or", "effect": "permit", "actions": ["or"], "resource": {"type": "doc"}, "condition": {"or": [{">": [{"attr": "resource.attrs.v"}, 1]}, true]}},
       {"id": "late", "effect": "permit", "actions": ["late"], "resource": {"type": "doc"}, "condition": {"or": [true, {">": [{"attr": "resource.attrs.v"}, 1]}]}},
       {"id": "equal", "effect": "permit", "actions": ["equal"], "resource": {"type": "doc"}, "condition": {"or": [{"==": [{"attr": "resource.attrs.v"}, 1]}, true]}},
       {"id": "not", "effect": "permit", "actions": ["not"], "resource": {"type": "doc"}, "condition": {"not": {"and": [{">": [{"attr": "resource.attrs.v"}, 1]}, false]}}},
       {"id": "own", "effect": "permit", "actions": ["own"], "resource": {"type": "doc"}, "condition": {"==": [{"attr": "resource.attrs.v"}, "$subject.id"]}},
       {"id": "pattern", "effect": "permit", "actions": ["pattern"], "resource": {"type": "doc", "attrs": {"v": "$subject.id"}}},
       {"id": "ids", "effect": "permit", "actions": ["ids"], "resource": {"type": "doc"}},
       {"id": "other", "effect": "permit", "actions": ["other"], "resource": {"type": "doc"}},
       {"id": "d1", "effect": "deny", "actions": ["ids"], "resource": {"type": "doc", "ids": ["2"]}},
       {"id": "d2", "effect": "deny", "actions": ["other"], "resource": {"type": "doc"}, "condition": {"!=": [{"attr": "resource.attrs.v"}, "$subject.id"]}}]}
  checks:
    - { ask: {"action": "or", "resource": {"type": "doc", "id": "1", "attrs": {"v": "a"}}}, allowed: false }
    - { ask: {"action": "or", "resource": {"type": "doc", "id": "1", "attrs": {"v": 0}}}, allowed: true }
    - { ask: {"action": "late", "resource": {"type": "doc", "id": "1", "attrs": {"v": "a"}}}, allowed: true }
    - { ask: {"action": "equal", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: true }
    - { ask: {"action": "not", "resource": {"type": "doc", "id": "1", "attrs": {"v": "a"}}}, allowed: false }
    - { ask: {"action": "not", "resource": {"type": "doc", "id": "1", "attrs": {"v": 2}}}, allowed: true }
    - { ask: {"action": "own", "resource": {"type": "doc", "id": "1", "attrs": {"v": "ana"}}}, allowed: false }
    - { ask: {"action": "pattern", "resource": {"type": "doc", "id": "1", "attrs": {"v": "ana"}}}, allowed: false }
    - { ask: {"action": "ids", "resource": {"type": "doc", "id": "1", "attrs": {}}}, allowed: false }
    - { ask: {"action": "other", "resource": {"type": "doc", "id": "1", "attrs": {"v": "ana"}}}, allowed: false }
