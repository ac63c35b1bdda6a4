types:
  order:
    actions: [view]
    attrs: { region: string, total: number }
---
id: orders
rules:
  - id: own-region
    effect: permit
    actions: [view]
    resource: { type: order }
    condition: resource.attrs.region == subject.attrs.region
  - id: large-orders-are-for-managers
    effect: deny
    actions: [view]
    resource: { type: order }
    condition: resource.attrs.total > 1000 && !("manager" in subject.roles)
