application: shop
subjects:
  agent: { groups: [support], attrs: { team: returns } }
  former-contractor: { groups: [support], attrs: { team: returns } }
  releaser: { roles: [releaser] }
resources:
  ours: { type: ticket, attrs: { team: returns } }
  theirs: { type: ticket, attrs: { team: billing } }
tests:
  - { subject: agent, resource: ours, expect: { close: allow } }
  - { subject: agent, resource: theirs, expect: { close: deny } }
  - { subject: former-contractor, resource: ours, expect: { read: { allowed: false, policy: blocked-users } } }
  - { subject: releaser, resource: "service:api", now: 2030-07-01T07:30:00Z, expect: { release: allow } }
  - { subject: releaser, resource: "service:api", now: 2030-07-05T10:00:00Z, expect: { release: deny } }
  - { subject: agent, resource: "order:1", context: { ip: 192.0.2.7, mfa: true, approved: true }, expect: { refund: allow } }
  - { subject: agent, resource: "order:1", context: { ip: 203.0.113.7, mfa: true, approved: true }, expect: { refund: deny } }
  - { subject: agent, resource: "order:1", context: { ip: 192.0.2.7, mfa: true }, expect: { refund: deny } }
