id: safety
description: What nobody may do, whatever else allows it.
rules:
  - id: production-is-frozen
    effect: deny
    actions: [edit, delete]
    resource: { type: "*", tags: { environment: production } }

  - id: read-only-during-maintenance
    effect: deny
    actions: [edit, delete]
    resource: { type: "*" }
    condition: vars.maintenance
    message: Documents are read-only during maintenance.
