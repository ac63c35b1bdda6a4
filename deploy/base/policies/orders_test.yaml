resources:
  anas: { type: order, attrs: { customer: ana } }
tests:
  - { subject: "user:ana", resource: anas, expect: { view: allow } }
  - { subject: "user:ben", resource: anas, expect: { view: deny } }
