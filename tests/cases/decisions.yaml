# Each `ask` is laid over {subject: {id: ana}, action: read, resource: {type: doc, id: plan}}.
- name: a deny applies on unknown, and the answer names the attribute and the cure
  files:
    p.yaml: |
      rules:
        - {effect: permit, actions: read, resource: doc}
        - {id: big, effect: deny, actions: read, resource: doc, condition: {">": [$context.size, 10]}}
  checks:
    - { ask: { context: { size: 5 } }, allowed: true, policy_id: p, rule_id: "#1" }
    - { ask: { context: { size: 11 } }, reason: explicit_deny, rule_id: big }
    - { ask: {}, reason: indeterminate, says: "context.size is absent; send it" }
    - { ask: { context: { size: "5" } }, reason: indeterminate, says: "context.size is a string; send a number" }
    - { ask: { context: { size: -9007199254740992 } }, reason: indeterminate, says: "2^53" }

- name: lenient makes one absent operand false, and leaves two unknown
  files:
    p.yaml: |
      missing: lenient
      rules:
        - {effect: permit, actions: read, resource: doc, condition: {"!=": [$context.a, $context.b]}}
        - {effect: permit, actions: edit, resource: doc, condition: {not: {in: [$context.dayOfWeek, [0, 6]]}}}
  checks:
    - { ask: { context: { a: 1 } }, allowed: true }
    - { ask: {}, allowed: false }
    - { ask: { action: edit, context: { now: "2026-06-01T00:00:00Z" } }, allowed: true }
    - { ask: { action: edit, context: { now: yesterday } }, allowed: false }

- name: references, escapes and keys with dots
  files:
    p.yaml: |
      rules:
        - {effect: permit, actions: a, resource: doc, condition: {"==": ['${context["x.y"].z}', $$action]}}
        - {effect: permit, actions: b, resource: doc, condition: {in: [$context.v, [$5, $subjective, $action]]}}
        - {effect: permit, actions: c, resource: doc, condition: {"==": [$context.v, {$literal: "a${b}"}]}}
  checks:
    - { ask: { action: a, context: { x.y: { z: $action } } }, allowed: true }
    - { ask: { action: a, context: { x: { "y": { z: $action } } } }, allowed: false }
    - { ask: { action: b, context: { v: $subjective } }, allowed: true }
    - { ask: { action: b, context: { v: b } }, allowed: true }
    - { ask: { action: c, context: { v: "a${b}" } }, allowed: true }

- name: wildcards, and a star in a request is a plain character
  files:
    p.yaml: "rules: [{effect: permit, actions: ['org:*', read], resource: {type: 'a.*'}}]"
  checks:
    - { ask: { action: "org:a:b", resource: { type: a.b } }, allowed: true }
    - { ask: { action: org, resource: { type: a.b } }, allowed: false }
    - { ask: { action: "*", resource: { type: a.b } }, allowed: false }
    - { ask: { resource: { type: "*" } }, allowed: false }

- name: YAML 1.2, numbers as names, anchors and several documents
  files:
    sub/p.yaml: |
      rules:
        - &base {effect: permit, actions: read, resource: {ids: [0123, 1.10], tags: {country: NO}}}
        - {<<: *base, actions: edit}
      ---
      ---
      rules: [{effect: permit, actions: list, resource: doc}]
  checks:
    - { ask: { action: edit, resource: { type: t, id: "1.10", tags: { country: "NO" } } }, allowed: true, policy_id: "sub/p#1" }
    - { ask: { resource: { type: t, id: "123", tags: { country: "NO" } } }, allowed: false }
    - { ask: { action: list }, policy_id: "sub/p#2" }

- name: times in their loose and strict forms
  files:
    p.yaml: |
      - {effect: permit, actions: loose, resource: {}, condition: {before: [$context.t, "2026-01-02"]}}
      - {effect: permit, actions: strict, resource: {}, strict_types: true, condition: {before: [$context.t, "2026-01-02T00:00Z"]}}
  checks:
    - { ask: { action: loose, context: { t: "2026-01-01T23:59" } }, allowed: true }
    - { ask: { action: loose, context: { t: 1767225600 } }, allowed: true }
    - { ask: { action: loose, context: { t: "2026-01-01T23:59-01:00" } }, allowed: false }
    - { ask: { action: loose, context: { t: "20260101" } }, allowed: false }
    - { ask: { action: strict, context: { t: "2026-01-02T00:30:00.5+01:00" } }, allowed: true }
    - { ask: { action: strict, context: { t: "2026-01-01" } }, allowed: false }

- name: a window follows the wall clock through both clock changes, and overnight belongs to its first day
  files:
    p.yaml: |
      - {effect: permit, actions: read, resource: {}, modifiers: {time_window: {start: "02:00", end: "03:00", tz: Europe/Berlin}}}
      - {effect: permit, actions: edit, resource: {}, modifiers: {time_window: {start: "22:00", end: "06:00", days: Friday}}}
  checks:
    - { ask: { context: { now: "2026-03-29T00:59:59Z" } }, allowed: false }
    - { ask: { context: { now: "2026-03-29T01:00:00Z" } }, allowed: false }
    - { ask: { context: { now: "2026-10-25T00:30:00Z" } }, allowed: true }
    - { ask: { context: { now: "2026-10-25T01:30:00Z" } }, allowed: true }
    - { ask: { context: { now: "2026-10-25T02:00:00Z" } }, allowed: false }
    - { ask: { action: edit, context: { now: "2026-06-06T05:59:00Z" } }, allowed: true }
    - { ask: { action: edit, context: { now: "2026-06-05T05:59:00Z" } }, allowed: false }

- name: how policies are combined, and through what each answer came
  files:
    p.yaml: |
      - {id: staff, assign: {roles: staff}, effect: permit, actions: read, resource: {}}
      - {id: interns, assign: {teams: interns}, overridable: true, effect: deny, actions: read, resource: {}}
      - {id: exception, assign: {subjects: [ben, cy]}, effect: permit, actions: read, resource: {}}
      - {id: ban, assign: {subjects: [{type: user, id: cy}]}, overridable: true, effect: deny, actions: read, resource: {}}
      - {roles: {staff: {}, lead: {inherits: staff}}}
  checks:
    - { ask: { subject: { id: ana, roles: [lead] } }, allowed: true, via: { kind: role, name: staff } }
    - { ask: { subject: { id: ana, roles: [lead], groups: [interns] } }, allowed: false, via: { kind: group, name: interns } }
    - { ask: { subject: { id: ben, groups: [interns] } }, allowed: true, via: { kind: direct, name: ben } }
    - { ask: { subject: { type: service, id: ben } }, reason: no_match }
    - { ask: { subject: { id: cy } }, allowed: false, policy_id: ban }

- name: each obligation that sayso checks, and one that goes to the caller
  files:
    p.yaml: |
      rules:
        - effect: permit
          actions: read
          resource: doc
          obligations:
            - {type: require_level, min: 2}
            - {type: require_reauth, attrs: {max_age: 60}}
            - {type: require_consent, attrs: {key: ads}}
            - {type: require_terms_accept}
            - {type: require_captcha}
            - {type: require_age_verified}
            - {type: require_badge, custom: true, colour: red}
            - {type: require_mfa, on: deny}
        - {effect: deny, actions: edit, resource: doc, obligations: [{type: http_challenge, attrs: {scheme: Bearer}}]}
  checks:
    - { ask: {}, reason: obligation_failed, challenge: step_up }
    - { ask: { context: &level { auth_level: 2 } }, challenge: reauth }
    - { ask: { context: &fresh { <<: *level, reauth_age_seconds: 60, consent: true } }, challenge: consent }
    - { ask: { context: &consent { <<: *fresh, consent: { ads: true }, tos_accepted: "true" } }, challenge: tos }
    - { ask: { context: &terms { <<: *consent, tos_accepted: true } }, challenge: captcha }
    - { ask: { context: &human { <<: *terms, captcha_passed: true } }, challenge: age_verification }
    - { ask: { context: { <<: *human, age_verified: true } }, allowed: true, obligations: [{ type: require_badge, attrs: { colour: red } }] }
    - { ask: { action: edit }, reason: explicit_deny, challenge: http_bearer }

- name: an open tenant is open to its members, until even an inactive policy names it
  files:
    p.yaml: |
      - tenants:
          open: {members: [ana], open_until_first_policy: true}
          closed: {owner: ana, open_until_first_policy: true}
          empty: {open_until_first_policy: true}
      - {tenant: closed, status: inactive, rules: []}
  checks:
    - { ask: { tenant: open }, allowed: true }
    - { ask: { tenant: open, subject: { id: ben } }, allowed: false }
    - { ask: { tenant: closed }, allowed: false }
    - { ask: { tenant: closed, resource: { type: policy } }, allowed: true }
    - { ask: { tenant: empty }, allowed: false }

- name: rel in its long form, with ctx and an expiry
  files:
    p.yaml: |
      rules:
        - {effect: permit, actions: read, resource: doc, condition: {rel: {relation: member, resource: {type: team, id: $resource.attrs.team}}}}
        - {effect: permit, actions: edit, resource: doc, condition: {rel: {relation: editor, subject: $context.for, ctx: {why: cover}}}}
        - {effect: permit, actions: list, resource: doc, condition: {not: {rel: banned}}}
      ---
      relationships:
        - team:7#member@ana
        - object: doc:plan
          relation: editor
          user: user:ben
          condition: {and: [{"==": [$rel.why, cover]}, {"==": [$rel.ticket, 1]}, {before: [$context.now, "2026-01-01T00:00:00Z"]}]}
  checks:
    - { ask: { resource: { type: doc, attrs: { team: 7 } } }, allowed: true }
    - { ask: {}, allowed: false, says: "resource.attrs.team is absent" }
    - { ask: { action: edit, context: { for: ben, now: "2025-01-01", _rebac: { why: other, ticket: 1 } } }, allowed: true }
    - { ask: { action: edit, context: { for: ben, now: "2026-01-01", _rebac: { ticket: 1 } } }, allowed: false }
    - { ask: { action: edit, context: { for: ben, now: "2025-01-01" } }, allowed: false, says: "rel.ticket is absent" }
    - { ask: { action: list }, allowed: true }
    - { ask: { action: list, resource: { type: doc } }, allowed: false }
    - { ask: { action: list, relationships: ["doc:plan#banned@user:*"] }, allowed: false }

- name: a request's relationships are held to the model
  files:
    model.fga: "model\n  schema 1.1\ntype user # people\ntype doc\n  relations\n    define owner: [user]\n"
    p.yaml: "rules: [{effect: permit, actions: read, resource: '*', condition: {not: {rel: owner}}}]"
  checks:
    - { ask: { relationships: ["doc:plan#ownr@user:ana"] }, reason: invalid_request, says: "did you mean `owner`?" }
    - { ask: { resource: { type: user, id: ben } }, allowed: true }

- name: an absent reference in a list does not hide the other items
  files:
    p.yaml: |
      - {effect: permit, actions: read, resource: {}, condition: {in: [$subject.id, [$resource.attrs.owner, $resource.attrs.delegate]]}}
      - {effect: permit, actions: edit, resource: {}}
      - {effect: deny, actions: edit, resource: {}, missing: lenient, condition: {in: [$subject.id, [ana, $resource.attrs.blocked]]}}
  checks:
    - { ask: { resource: { type: doc, attrs: { owner: ana } } }, allowed: true }
    - { ask: { resource: { type: doc, attrs: { owner: ben } } }, allowed: false, says: "resource.attrs.delegate is absent" }
    - { ask: { action: edit }, reason: explicit_deny }
    - { ask: { action: edit, subject: { id: ben } }, allowed: true }

- name: the end of time is a time, and so is one with many digits
  files:
    p.yaml: "{effect: permit, actions: read, resource: {}, condition: {before: [$context.now, 9999-12-31T23:59:59Z]}}"
  checks:
    - { ask: { context: { now: "2026-01-01T00:00:00.1234567891+01:00" } }, allowed: true }
    - { ask: { context: { now: "2026-01-01T00:00:00+25:00" } }, allowed: false }

- name: the last day of time has its hours in every zone
  files:
    p.yaml: "{effect: permit, actions: read, resource: {}, condition: {during: {start: '09:00', end: '17:00', tz: Europe/Berlin}}}"
  checks:
    - { ask: { context: { now: "9999-12-31T15:59:00Z" } }, allowed: true }
    - { ask: { context: { now: "9999-12-31T16:00:00Z" } }, allowed: false }

- name: "{type, id} stands for an object in a relationship and behind a reference"
  files:
    p.yaml: |
      - {effect: permit, actions: read, resource: {}, condition: {rel: {relation: member, resource: $context.org}}}
      - relationships:
          - {resource: {type: "a:org", id: 1}, relation: member, subject: {type: team, id: "x#member"}}
          - {resource: "team:x", relation: member, subject: {type: user, id: "*"}}
  checks:
    - { ask: { context: { org: { type: "a:org", id: "1" } } }, allowed: true }
    - { ask: { context: { org: "a:org:1" } }, allowed: false }

- name: another spelling of the boolean that a pattern wants is unknown
  files:
    p.yaml: |
      rules:
        - {effect: permit, actions: [read, edit, share], resource: doc}
        - {effect: deny, actions: read, resource: {attrs: {private: true}}}
        - {effect: deny, actions: edit, resource: {tags: {open: false}}}
        - {effect: deny, actions: share, resource: {attrs: {private: $context.wanted}}}
  checks:
    - { ask: { resource: { type: doc, attrs: { private: "true" } } }, reason: explicit_deny }
    - { ask: { resource: { type: doc, attrs: { private: 1 } } }, reason: indeterminate, says: "write true or false" }
    - { ask: { resource: { type: doc, attrs: { private: "True" } } }, reason: indeterminate }
    - { ask: { resource: { type: doc, attrs: { private: 0 } } }, allowed: true }
    - { ask: { resource: { type: doc, attrs: { private: "False" } } }, allowed: true }
    - { ask: { action: edit, resource: { type: doc, tags: { open: "no" } } }, reason: indeterminate }
    - { ask: { action: edit, resource: { type: doc, tags: { open: "yes" } } }, allowed: true }
    - { ask: { action: share, context: { wanted: 1 }, resource: { type: doc, attrs: { private: true } } }, reason: indeterminate }

- name: the catalogue says whether contains and in look at a list or at a string
  files:
    p.yaml: |
      - types: {doc: {attrs: {editors: list, title: string}}}
      - rules:
        - {effect: permit, actions: read, resource: "*", condition: {contains: [$resource.attrs.editors, $subject.id]}}
        - {effect: permit, actions: edit, resource: doc, condition: {in: [$resource.attrs.title, [draft]]}}
  checks:
    - { ask: { resource: { type: doc, attrs: { editors: [ana] } } }, allowed: true }
    - { ask: { resource: { type: doc, attrs: { editors: diana } } }, allowed: false, says: "editors is a string; send a list" }
    - { ask: { resource: { type: note, attrs: { editors: diana } } }, allowed: true }
    - { ask: { action: edit, resource: { type: doc, attrs: { title: draft } } }, allowed: true }
    - { ask: { action: edit, resource: { type: doc, attrs: { title: [final, draft] } } }, allowed: false }

- name: an absent item of a written list hides none of the others
  files:
    p.yaml: |
      missing: lenient
      rules:
        - {effect: permit, actions: [read, edit], resource: doc}
        - {effect: deny, actions: read, resource: doc, condition: {hasAny: [[$context.a, $context.b], [$context.x, $context.y]]}}
        - {effect: deny, actions: edit, resource: doc, condition: {hasAll: [[$context.a, $context.b], [$context.x]]}}
  checks:
    - { ask: { context: { a: 1, x: 1, y: 2 } }, reason: explicit_deny }
    - { ask: { context: { a: 3, x: 1, y: 2 } }, allowed: true }
    - { ask: { action: edit, context: { a: 1, x: 1 } }, reason: indeterminate }
    - { ask: { action: edit, context: { a: 2, b: 3, x: 1 } }, allowed: true }

- name: an id is never asked for as a number
  files:
    p.yaml: |
      rules:
        - {effect: deny, actions: read, resource: doc, condition: {"==": [$resource.attrs.owner, $subject.id]}}
        - {effect: deny, actions: edit, resource: doc, condition: {in: [$subject.id, [7, 8]]}}
  checks:
    - { ask: { resource: { type: doc, attrs: { owner: 7 } } }, says: "resource.attrs.owner is a number; send a string" }
    - { ask: { action: edit }, says: "subject.id is always a string" }

- name: offsets as strftime and PostgreSQL write them
  files:
    p.yaml: |
      strict_types: true
      rules: [{effect: permit, actions: read, resource: doc, condition: {before: [$context.at, "2026-01-01T10:00:00+00"]}}]
  checks:
    - { ask: { context: { at: "2026-01-01T11:59:00+0200" } }, allowed: true }
    - { ask: { context: { at: "2026-01-01T12:00:00+0200" } }, allowed: false }
    - { ask: { context: { at: "2026-01-01 08:59:59.5-01" } }, allowed: true }
    - { ask: { context: { at: "2026-01-01T00:00:00+020" } }, allowed: false, says: "not a time" }
    - { ask: { context: { at: "2026-01-01T00:00:00+02:" } }, allowed: false, says: "not a time" }

- name: a hash in an id is part of it, where what follows is no relation
  files:
    p.yaml: |
      - relationships:
        - {resource: "doc:plan", relation: guest, subject: {type: user, id: "kim#1234"}}
        - doc:plan#guest@user:lee#a@example.com
        - doc:plan#guest@team:core#member
        - team:core#member@user:ben
        - doc:plan#guest@team:web#lead
      - rules: [{effect: permit, actions: read, resource: doc, condition: {rel: guest}}]
  checks:
    - { ask: { subject: { id: "kim#1234" } }, allowed: true }
    - { ask: { subject: { id: kim } }, allowed: false }
    - { ask: { subject: { id: "lee#a@example.com" } }, allowed: true }
    - { ask: { subject: { type: team, id: "core#member" } }, allowed: false }
    - { ask: { relationships: ["team:web#lead@user:ana"] }, allowed: true }
    - { ask: { subject: { id: "ana#7" }, relationships: ["doc:plan#guest@user:ana#7"] }, allowed: true }

- name: and so it is with a model
  files:
    m.fga: "model\n schema 1.1\ntype user\ntype doc\n relations\n  define guest: [user]"
    p.yaml: |
      - relationships: [{resource: "doc:plan", relation: guest, subject: {type: user, id: "kim#1234"}}]
      - rules: [{effect: permit, actions: read, resource: doc, condition: {rel: guest}}]
  checks:
    - { ask: { subject: { id: "kim#1234" } }, allowed: true }
    - { ask: { subject: { id: kim } }, allowed: false }
- name: a message comes from the deny or the guard that decides, and changes nothing
  files:
    p.yaml: |
      rules:
        - {effect: permit, actions: "*", resource: doc}
        - {effect: deny, actions: edit, resource: doc, message: '${subject.id} has ${context.n + 1} of ${{"a": [1]}} at $${x}'}
      ---
      mode: guard
      message: Not from ${context.?place.orValue("here")}.
      rules: [{effect: permit, actions: share, resource: doc, condition: has(context.ok)}]
  checks:
    - { ask: { action: edit, context: { n: 1.5 } }, reason: explicit_deny, message: 'ana has 2.5 of {"a":[1]} at ${x}' }
    - { ask: { action: edit }, reason: explicit_deny, message: null, errors: null }
    - { ask: { action: share }, reason: guard_not_passed, message: Not from here. }
    - { ask: { action: share, context: { ok: 1 } }, allowed: true, message: null }
- name: computed values join an obligation, and an unknown one denies
  files:
    p.yaml: |
      rules:
        - effect: permit
          actions: read
          resource: doc
          obligations: [{type: cap, attrs: {unit: rows}, computed: {most: context.n * 2, until: 'timestamp(0) + duration("1h")'}}]
        - {effect: permit, actions: edit, resource: doc, obligations: [{type: require_level, computed: {min: context.n}}]}
        - {effect: permit, actions: share, resource: doc, obligations: [{type: log, computed: {by: server}}]}
  checks:
    - { ask: { context: { n: 2 } }, obligations: [{ type: cap, attrs: { unit: rows, most: 4, until: "1970-01-01T01:00:00Z" } }] }
    - { ask: {}, allowed: false, reason: indeterminate, says: context.n is absent }
    - { ask: { action: edit, context: { n: 2, auth_level: 2 } }, allowed: true }
    - { ask: { action: edit, context: { n: 3, auth_level: 2 } }, challenge: step_up }
    - { ask: { action: share }, obligations: [{ type: log, attrs: { computed: { by: server } } }] }
- name: defs serve both forms, and lenient does not touch an expression
  files:
    p.yaml: |
      defs: {limit: subject.attrs.limit * 2, who: '{"id": subject.id}', is_small: {"<": ["${context.n}", "${defs.limit}"]}}
      ---
      missing: lenient
      rules:
        - {effect: permit, actions: read, resource: doc, condition: {and: ["${defs.is_small}", {"==": ["${defs.who.id}", ana]}]}}
        - {effect: permit, actions: edit, resource: doc, condition: context.n != 1}
        - {effect: permit, actions: share, resource: doc, condition: {"==": [$context.text, $defs.limit]}}
  checks:
    - { ask: { subject: { id: ana, attrs: { limit: 2 } }, context: { n: 3 } }, allowed: true }
    - { ask: { subject: { id: ana, attrs: { limit: 2 } }, context: { n: 4 } }, allowed: false }
    - { ask: { context: { n: 3 } }, allowed: false, says: subject.attrs.limit is absent }
    - { ask: { action: edit }, allowed: false }
    - { ask: { action: share, context: { text: $defs.limit } }, allowed: true }
- name: an error calls a model's parameter by its own name, whatever letters that has
  files:
    m.fga: |
      model
        schema 1.2
      type user
      type doc
        relations
          define viewer: [user with sized]
      condition sized(apparel: map<int>) {
        apparel.size > 3 && "rel.x".size() > apparel.rank
      }
    p.yaml: |
      relationships: [{resource: "doc:plan", relation: viewer, subject: ana, condition: {name: sized}}]
      ---
      rules: [{effect: permit, actions: read, resource: doc, condition: 'rel("viewer")'}]
  checks:
    - { ask: { context: { apparel: { size: 4, rank: 1 } } }, allowed: true }
    - { ask: { context: { apparel: { rank: 1 } } }, allowed: false, says: context.apparel.size is absent; send it }
- name: a parameter of a model's condition comes from the relationship first, and is converted
  files:
    m.fga: |
      model
        schema 1.2
      type user
      type doc
        relations
          define viewer: [user with within]
      condition within(limit: uint, used: uint, from: ipaddress) {
        # A comment of the model.
        limit - used > 0u && from.in_cidr("10.0.0.0/8") // }
      }
    p.yaml: |
      relationships: [{resource: "doc:plan", relation: viewer, subject: ana, condition: {name: within, context: {limit: "5"}}}]
      ---
      rules:
        - {effect: permit, actions: [read, edit], resource: doc, condition: 'action == "edit" != rel("viewer")'}
        - {effect: permit, actions: share, resource: doc, condition: {rel: {relation: viewer, ctx: {used: $subject.attrs.used}}}}
  checks:
    - { ask: { context: { used: 4, from: 10.0.0.1 } }, allowed: true }
    - { ask: { context: { used: 5, limit: 9, from: 10.0.0.1 } }, allowed: false }
    - { ask: { context: { used: 5, _rebac: { used: 1 }, from: 10.0.0.1 } }, allowed: true }
    - { ask: { action: edit, context: { used: 5, from: 10.0.0.1 } }, allowed: true }
    - { ask: { action: edit, context: { used: 6, from: 10.0.0.1 } }, allowed: false, says: below zero }
    - { ask: { action: edit, context: { used: 4.5, from: 10.0.0.1 } }, allowed: false, says: whole number }
    - { ask: { context: { used: 1 } }, allowed: false, says: context.from is absent }
    - { ask: { action: share, context: { used: 1, from: 10.0.0.1 } }, allowed: false }
    - { ask: { subject: { id: ben }, context: { used: 1, from: 10.0.0.1 }, relationships: ['doc:plan#viewer@ben[within:{"limit": 2}]'] }, allowed: true }
    - { ask: { subject: { id: ben }, context: { used: 2, from: 10.0.0.1 }, relationships: ['doc:plan#viewer@ben[within:{"limit": 2}]'] }, allowed: false }
    - { ask: { relationships: ["doc:plan#viewer@ben[wthin]"] }, reason: invalid_request }
