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
