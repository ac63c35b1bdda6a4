edition: 3
issuers:
  https://id.example.com:
    audiences: [orders]
    keys: jwks.json # Its private key is published, so never trust it outside this example.
    subject: { roles: claims.roles }
roles:
  support: {}
types:
  order:
    actions: [view, cancel, refund]
    attrs: { customer: string, state: string, total: number }
