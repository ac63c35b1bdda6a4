# From edition 2, a slip such as `actions: edit, delete` is an error and not a warning.
edition: 3

# Set this to true while `sayso serve` runs, and the next edit is denied.
vars:
  maintenance: false
