id: documents
description: Who may change a document. Reading comes with the viewer role.
rules:
  - id: edit-in-own-department
    effect: permit
    actions: [edit]
    resource: { type: doc }
    roles: [editor]
    condition: subject.attrs.department == resource.attrs.department

  - id: owner-deletes-with-mfa
    effect: permit
    actions: [delete]
    resource: { type: doc }
    condition: resource.attrs.owner == subject.id
    obligations: [{ type: require_mfa }]
