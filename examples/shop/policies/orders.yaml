id: orders
rules:
  - id: customers-manage-their-own
    effect: permit
    actions: [view, cancel]
    resource: order
    condition: resource.attrs.customer == subject.id
  - id: support-helps-everyone
    effect: permit
    actions: [view, refund]
    resource: order
    roles: [support]
  - id: only-open-orders-are-cancelled
    effect: deny
    actions: [cancel]
    resource: order
    condition: resource.attrs.state != "open"
    message: This order is no longer open.
  - id: refunds-have-limits
    effect: deny
    actions: [refund]
    resource: order
    condition: resource.attrs.state != "shipped" || resource.attrs.customer == subject.id
    message: Only a shipped order can be refunded, and never your own.
