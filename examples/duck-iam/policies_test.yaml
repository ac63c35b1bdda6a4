now: 2030-07-03T12:00:00Z
subjects:
  writer: { roles: [writer], attrs: { desk: science } }
  visitor: { attrs: { desk: science } }
resources:
  comet: { type: article, attrs: { desk: science } }
  derby: { type: article, attrs: { desk: sport } }
tests:
  - { subject: writer, resource: comet, expect: { read: allow, write: allow, publish: deny } }
  - { subject: writer, resource: derby, expect: { read: allow, write: { allowed: false, reason: guard_not_passed } } }
  - { subject: visitor, resource: comet, expect: { write: { allowed: false, reason: no_match } } }
  - { subject: writer, resource: comet, tenant: newsroom, expect: { publish: allow } }
  - { subject: writer, resource: comet, tenant: newsroom, now: 2030-07-06T12:00:00Z, expect: { publish: deny } }
