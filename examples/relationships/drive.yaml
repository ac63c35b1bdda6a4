id: drive
rules:
  - { id: view, effect: permit, actions: [view], resource: { type: file }, condition: rel("can_view") }
  - { id: edit, effect: permit, actions: [edit], resource: { type: file }, condition: rel("editor") }
