# Nembl's resource types. With them, a misspelt action in a policy does not load.
types:
  services: { actions: [create, read, update, delete, publish] }
  workflows: { actions: [create, read, update, delete, publish, execute] }
  requests: { actions: [create, read, update, assign, close] }
  organizations: { actions: [create, read, update, delete] }
  teams: { actions: [create, read, update, delete, manage_members] }
  users: { actions: [invite, read, update, disable] }
  policies: { actions: [create, read, update, delete] }
  secrets: { actions: [create, read, update, delete] }
  agents: { actions: [create, read, update, delete, configure] }
  connections: { actions: [create, read, update, delete] }
