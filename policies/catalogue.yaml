# With a catalogue, a misspelt action or attribute in a rule is an error that points at its line.
types:
  doc:
    actions: [read, edit, delete]
    attrs: { department: string, owner: string }
