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
