roles:
  builder:
    permissions: { workflows: [read, update, delete, execute], secrets: [read] }
  agent:
    permissions: { workflows: [read, execute] }
