# All of this is optional: a caller may send roles, groups and attributes with each request.
roles:
  viewer:
    permissions: { doc: [read] }
  editor:
    inherits: [viewer]

groups:
  writers: { roles: [editor] }

subjects:
  ana: { groups: [writers], attrs: { department: sales } }
  ben: { roles: [viewer], attrs: { department: legal } }

resources:
  "doc:plan": { attrs: { department: sales, owner: ana } }
  "doc:price-list":
    attrs: { department: sales, owner: ana }
    tags: { environment: production }
