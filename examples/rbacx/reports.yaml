id: reports
# Order matters here: an author keeps access to a report that is closed to everyone else.
algorithm: first-applicable
rules:
  - id: author
    effect: permit
    actions: [view]
    resource: { type: report }
    condition: { rel: author }
  - id: embargo
    effect: deny
    actions: [view]
    resource: { type: report }
    condition: { before: [{ attr: context.now }, { attr: resource.attrs.published_at }] }
  - id: staff
    effect: permit
    actions: [view]
    resource: { type: report }
    roles: [clerk, controller]
---
# Each request brings its own `author` relationship, so no file has one.
meant: [author]
