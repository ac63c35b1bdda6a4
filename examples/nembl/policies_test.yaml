subjects:
  builder: { roles: [builder] }
  operator: { roles: [builder], groups: [operators] }
  auditor: { roles: [builder], groups: [security] }
  accountant: { groups: [finance] }
  bot: { type: agent, roles: [agent] }
resources:
  payroll: { type: workflows, tags: { stage: production, people-only: true } }
  sandbox: { type: workflows }
  root-key: { type: secrets, tags: { classification: restricted } }
  ledger: { type: services, tags: { department: finance } }
tests:
  - { subject: builder, resource: sandbox, expect: { update: allow } }
  - { subject: builder, resource: payroll, expect: { update: deny, delete: deny, execute: allow } }
  - { subject: [operator, rita], resource: payroll, expect: { update: allow } }
  - { subject: builder, resource: root-key, expect: { read: deny } }
  - { subject: auditor, resource: root-key, expect: { read: allow } }
  - { subject: accountant, resource: ledger, expect: { read: allow } }
  - { subject: builder, resource: ledger, expect: { read: deny } }
  - { subject: bot, resource: sandbox, expect: { execute: allow } }
  - { subject: bot, resource: payroll, expect: { execute: { allowed: false, policy: agent-limits } } }
