id: orders
rules:
  - id: customers-see-their-own
    effect: permit
    actions: [view]
    resource: { type: order, attrs: { customer: "${subject.id}" } }
