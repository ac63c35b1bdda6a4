relationships:
  - team:design#member@user:ana
  - team:design#member@user:ben
  - team:everyone#member@team:design#member
  - folder:company#viewer@team:everyone#member
  - folder:brand#parent@folder:company
  - file:logo#parent@folder:brand
  - file:logo#banned@user:ben
  - resource: file:logo
    relation: editor
    subject: user:freelancer
    condition: now < timestamp("2040-01-01T00:00:00Z")
