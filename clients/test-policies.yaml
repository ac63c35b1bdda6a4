# What both packages' tests ask about. tests/external/test_packages.py puts the key set beside it.
edition: 2
issuers:
  https://id.example.com: { audiences: [orders], keys: jwks.json }
---
id: docs
rules:
  - { id: ana-reads, effect: permit, actions: [read], resource: doc, condition: subject.id == "ana" }
  - id: secret
    effect: deny
    actions: [read]
    resource: doc
    condition: resource.id == "secret"
    message: That one is secret.
  - { effect: permit, actions: [edit], resource: doc, condition: resource.attrs.owner == subject.id }
  - { effect: permit, actions: [export], resource: doc, obligations: [{ type: watermark, attrs: { size: 3 } }] }
  - { effect: permit, actions: [delete], resource: doc, obligations: [{ type: require_mfa }] }
  - id: values-arrive
    effect: permit
    actions: [compare]
    resource: value
    condition: resource.attrs.sent == resource.attrs.wanted
  - { effect: permit, actions: [order], resource: value, condition: resource.attrs.sent < resource.attrs.wanted }
  - { effect: permit, actions: [open, print], resource: { type: [order, value] } }
  - { effect: deny, actions: [open], resource: { type: order, id: "1" } }
  - { effect: deny, actions: [open], resource: { type: order, attrs: { hold: legal } } }
  - { effect: permit, actions: [print], resource: order, obligations: [{ type: watermark }] }
  - effect: permit
    actions: [list]
    resource: order
    condition: |-
      resource.attrs.customer == subject.id && resource.attrs.state == "open" && resource.attrs.total <= 19.99
        && timestamp(resource.attrs.placed) > timestamp("2030-01-01T00:00:00Z")
  - { effect: permit, actions: [misspell], resource: order, condition: resource.attrs.costumer == "costumer" }
  - effect: permit
    actions: [browse]
    resource: page
    condition: resource.attrs.org == subject.attrs.org && resource.attrs.visible
  - { effect: permit, actions: [browse], resource: note, condition: '!("secret" in resource.attrs.labels)' }
  - { effect: permit, actions: [open], resource: item }
  - effect: deny
    actions: [open]
    resource: item
    condition: |-
      resource.id in ["1", "0", "1.5", "true", "secret", "a/b", "acme/1", "acme:1", "10.0.0.1", "::1",
        "2030-01-01T00:00:00Z", "2030-01-01T00:00:00", "0e37df36-f698-11e6-8dd4-cb9ced3df976"]
  - { effect: permit, actions: [open], resource: { type: item, id: "7" }, obligations: [{ type: watermark }] }
  - { effect: permit, actions: [enter], resource: door }
  - { effect: deny, actions: [enter], resource: door, condition: 'has(context.ip) && context.ip == "127.0.0.1"' }
  - { effect: deny, actions: [enter], resource: door, condition: "has(context.late)" }
  - { effect: permit, actions: [pay], resource: bill }
  - id: suspended
    effect: deny
    actions: [pay]
    resource: bill
    condition: subject.attrs.suspended
    message: Your account is suspended.
