# Each case stands beside the roles editor and intern, the group staff, the subject kim, and a grant of read, edit and
# delete on doc. A `rule` is the start of p.yaml, and is tried as a deny, in a guard, and as a permit unless that
# `grants` the name. A slip is on p.yaml's first line unless `at` says otherwise.
quiet:
  - files: { p.yaml: "{format: nembl, effect: deny, actions: edit, resource: doc}" }
slips:
  - code: LOAD_WARNING
    rule: "condition: {between: [$context.now, [2031-01-01, 2030-01-01]]}"
    says: ends before it starts
