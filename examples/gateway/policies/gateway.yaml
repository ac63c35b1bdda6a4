issuers:
  # Its private key is published beside this directory, so never trust it outside this example.
  https://id.example.com:
    audiences: [orders]
    keys: jwks.json
    subject:
      roles: claims.roles
    context:
      mfa: '"mfa" in claims.amr'

routes:
  - { match: GET /health, public: true }
  - { match: "GET /public/{file...}", public: true }
  - match: GET /orders
    action: list
    resource: { type: order, attrs: { customer: query.customer } }
    headers: { x-user: subject.id }
  - match: GET /orders/{id}
    action: read
    resource: { type: order, id: path.id }
    headers: { x-user: subject.id, x-roles: subject.roles }
    obligations: x-obligations
  - match: POST /orders/{id}/refund
    action: refund
    resource: { type: order, id: path.id }
    headers: { x-user: subject.id }
  - match: "* /admin/{rest...}"
    action: administer
    resource: console
    headers: { x-user: subject.id }
