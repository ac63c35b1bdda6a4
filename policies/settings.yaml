# Set this to true while `sayso serve` runs, and the next edit is denied.
vars:
  maintenance: false
