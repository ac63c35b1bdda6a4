now: 2039-06-01T00:00:00Z
tests:
  - { subject: ana, resource: "file:logo", expect: { view: allow, edit: deny } }
  - { subject: [ben, "user:stranger"], resource: "file:logo", expect: { view: deny } }
  - { subject: freelancer, resource: "file:logo", expect: { view: allow, edit: allow } }
  - { subject: freelancer, resource: "file:logo", now: 2040-01-01T00:00:00Z, expect: { edit: deny } }
  - name: a request may bring a relationship of its own
    subject: ana
    resource: file:draft
    relationships: ["file:draft#parent@folder:brand"]
    expect: { view: allow }
