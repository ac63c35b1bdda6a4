tenant: harbour
resources:
  in-eu: { type: databases, attrs: { region: eu } }
  in-us: { type: databases, attrs: { region: us } }
tests:
  - { subject: noah, resource: "dashboards:1", expect: { write: allow } }
  - { subject: [olga, mia], resource: "policy:1", expect: { write: allow } }
  - { subject: noah, resource: ["policy:1", in-us], expect: { read: deny } }
  - { subject: noah, resource: in-eu, expect: { read: allow, write: deny } }
  - name: an organization's policies grant nothing to outsiders
    subject: { id: guest, attrs: { region: eu } }
    resource: in-eu
    expect: { read: deny }
  - { subject: noah, resource: in-us, tenant: meadow, expect: { write: allow } }
  - { subject: mia, resource: in-us, tenant: meadow, expect: { write: deny } }
