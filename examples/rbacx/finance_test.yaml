now: 2030-03-01T09:00:00Z
relationships: ["report:q1#author@user:carla"]
subjects:
  clerk: { roles: [clerk] }
  carla: { roles: [controller], attrs: { unit: north } }
resources:
  small: { type: invoice, attrs: { unit: north, amount: 900 } }
  large: { type: invoice, attrs: { unit: north, amount: 80000 } }
  unpriced: { type: invoice, attrs: { unit: north } }
  q1: { type: report, attrs: { published_at: 2030-04-15T00:00:00Z } }
tests:
  - { subject: clerk, resource: small, expect: { view: allow, approve: deny } }
  - { subject: carla, resource: small, expect: { approve: { allowed: false, challenge: mfa } } }
  - { subject: carla, resource: small, context: { mfa: true }, expect: { approve: allow } }
  - { subject: carla, resource: large, context: { mfa: true }, expect: { approve: { allowed: false, reason: explicit_deny } } }
  - name: an invoice without an amount might be a large one
    subject: carla
    resource: unpriced
    context: { mfa: true }
    expect: { approve: { allowed: false, reason: indeterminate } }
  - { subject: carla, resource: q1, expect: { view: allow } }
  - { subject: clerk, resource: q1, expect: { view: { allowed: false, rule: embargo } } }
  - { subject: clerk, resource: q1, now: 2030-05-01T00:00:00Z, expect: { view: allow } }
