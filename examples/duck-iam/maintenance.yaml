# Native files stand beside those of duck-iam. Maintenance mode is this one flag.
vars:
  maintenance: false
---
id: maintenance
rules:
  - id: read-only
    effect: deny
    actions: [write, publish]
    resource: { type: "*" }
    condition: { "==": ["${vars.maintenance}", true] }
