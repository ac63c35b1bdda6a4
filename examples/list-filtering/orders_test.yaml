subjects:
  ana: { attrs: { region: north } }
  boss: { roles: [manager], attrs: { region: north } }
resources:
  small: { type: order, attrs: { region: north, total: 40 } }
  large: { type: order, attrs: { region: north, total: 4000 } }
tests:
  - { subject: [ana, boss], resource: small, expect: { view: allow } }
  - { subject: ana, resource: large, expect: { view: deny } }
  - { subject: boss, resource: large, expect: { view: allow } }
