tenants:
  harbour:
    owner: olga
    members:
      mia: { attrs: { role: steward } }
      noah: {}
  # A new organization, whose members may do anything until its first policy is written.
  # sayso-lint: allow OPEN_TENANT
  meadow:
    members: [noah]
    open_until_first_policy: true

subjects:
  noah: { attrs: { email: noah@example.com, region: eu } }
