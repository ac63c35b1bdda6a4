tests:
  - name: a customer cancels her open order
    subject: { id: ana }
    resource: { type: order, attrs: { customer: ana, state: open } }
    expect: { view: allow, cancel: allow, refund: deny }
  - name: support refunds a shipped one
    subject: { id: sam, roles: [support] }
    resource: { type: order, attrs: { customer: ana, state: shipped } }
    expect: { view: allow, cancel: deny, refund: allow }
invariants:
  - name: nobody refunds their own order
    never: action == "refund" && resource.attrs.customer == subject.id
