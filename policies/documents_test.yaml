# Run with `sayso test`. The sidecar skips files that are named like this one.
subjects:
  legal-editor: { roles: [editor], attrs: { department: legal } }

tests:
  - name: an editor changes the documents of their own department
    subject: ana
    resource: doc:plan
    expect:
      read: allow
      edit: { allowed: true, rule: edit-in-own-department }

  - name: others only read them
    subject: [ben, legal-editor]
    resource: doc:plan
    expect: { read: allow, edit: deny, delete: deny }

  - name: deleting asks the owner for a second factor
    subject: ana
    resource: doc:plan
    expect:
      delete: { allowed: false, challenge: mfa }

  - name: and is allowed with one
    subject: ana
    resource: doc:plan
    context: { mfa: true }
    expect: { delete: allow }

  - name: production is frozen
    subject: ana
    resource: doc:price-list
    context: { mfa: true }
    expect:
      read: allow
      edit: { allowed: false, rule: production-is-frozen }
      delete: deny

# These are proved of every request that a caller could send.
invariants:
  - name: nobody edits another department's documents
    never: action == "edit" && subject.attrs.department != resource.attrs.department
