# `old` and `new` are the condition of one permit, or whole documents. `both` is a document that both sides have.
# `finds` lists the parts of the report that are not empty; with none, the two are proved the same.

# Logic
- {old: "context.a && (context.b || context.c)", new: "(context.a && context.b) || context.c", finds: [newly_allowed]}
- {old: "context.a && (context.b || context.c)", new: "context.c && context.a || context.a && context.b", finds: []}
- {old: "true", new: "context.a || !context.a", finds: [newly_denied]}
- {old: "context.a == 1", new: {"==": [$context.a, 1.0]}, finds: []}

# Order
- {old: "context.a < context.b && context.b <= context.c", new: "context.a < context.b && context.b <= context.c && context.a < context.c", finds: []}
- {old: "context.a <= 3 && context.a >= 3", new: "context.a == 3", finds: []}
- {old: "context.a < 3", new: "context.a <= 2", finds: [newly_denied]}
- {old: "context.a < context.b", new: {"<": [$context.a, $context.b]}, finds: [newly_denied]}
- {old: "size(context.a) > 0", new: "size(context.a) >= 1", finds: []}

# Lists
- old: "context.id in ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j', 'k', 'l']"
  new: "context.id in ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j', 'k', 'm']"
  finds: [newly_allowed, newly_denied]
- {old: {hasAny: [$context.a, [x, z]]}, new: {or: [{hasAll: [$context.a, [x]]}, {hasAll: [$context.a, [z]]}]}, finds: []}
- {old: {hasAny: [$context.a, $context.b]}, new: {hasAny: [$context.b, $context.a]}, finds: []}
- {old: {hasAll: [$context.a, $context.b]}, new: {hasAny: [$context.a, $context.b]}, finds: [newly_allowed, newly_denied]}
- {old: {not: {hasAny: [$context.a, [x]]}}, new: {not: {hasAny: [[x], $context.a]}}, finds: [newly_denied]}
- {old: "context.items.all(i, i.price < 100)", new: "!context.items.exists(j, j.price >= 100)", finds: []}
- {old: "context.items.all(i, i.price < 100)", new: "context.items.all(i, i.price <= 100)", finds: [newly_allowed]}
- {old: "'viewer' in subject.roles", new: "sets.intersects(subject.roles, ['viewer', 'admin'])", both: {roles: {viewer: {}, admin: {inherits: [viewer]}}}, finds: []}

# Strings
- {old: "context.a.startsWith('x/y')", new: "context.a.matches('^x/y')", finds: []}
- {old: "context.a.matches('^(a|b)*$')", new: "context.a.matches('^(a*b*)*$')", finds: []}
- {old: "context.a.endsWith('@example.com')", new: "context.a.matches('@example.com$')", finds: [newly_allowed]}
- {old: "context.a.matches('^[ab]$')", new: "context.a in ['a', 'b']", finds: []}
- {old: "context.a.startsWith(context.b)", new: "context.a.contains(context.b)", finds: [newly_allowed]}
- {old: "context.a.startsWith(context.b) && context.b.startsWith('/')", new: "context.a.startsWith(context.b) && context.b.startsWith('/') && context.a.contains('/')", finds: []}
- {old: {matches: [$context.a, '^\d$']}, new: "context.a.matches('^[0-9]$')", finds: [newly_denied]}

# Times and networks
- {old: {during: {start: "09:00", end: "17:00"}}, new: "now.getHours() >= 9 && now.getHours() < 17", finds: []}
- {old: {during: {start: "09:00", end: "17:00", tz: Europe/Berlin}}, new: {or: [{during: {start: "09:00", end: "12:30", tz: Europe/Berlin}}, {during: {start: "12:30", end: "17:00", tz: Europe/Berlin}}]}, finds: []}
- {old: {during: {start: "09:00", end: "17:00", tz: Europe/Berlin}}, new: {during: {start: "08:00", end: "16:00"}}, finds: [newly_allowed, newly_denied]}
- {old: {between: [$context.at, ["2030-01-01T00:00:00Z", "2031-01-01T00:00:00Z"]]}, new: "timestamp(context.at) >= timestamp('2030-01-01T01:00:00+01:00') && timestamp(context.at) < timestamp('2031-01-01T00:00:00Z')", finds: [newly_denied]}
- {old: "now - timestamp(context.at) < duration('24h')", new: "now - timestamp(context.at) < duration('48h')", finds: [newly_allowed]}
- {old: {inCidr: [$context.ip, 10.0.0.0/8]}, new: {inCidr: [$context.ip, [10.0.0.0/9, 10.128.0.0/9]]}, finds: []}
- {old: {inCidr: [$context.ip, 10.0.0.0/8]}, new: "cidr('10.0.0.0/9').containsIP(context.ip)", finds: [newly_denied]}

# Unknown functions
- {old: "context.a + context.b > 5 && context.c", new: "context.c && 5 < context.a + context.b", finds: []}
- {old: "context.a + context.b > 5", new: "context.a + context.b > 6", finds: [newly_denied]}
- {old: "context.a + context.b > 5", new: "context.b + context.a > 5", finds: [undecided]}
- {old: "context.a.lowerAscii().endsWith('@x.org')", new: "context.a.endsWith('@x.org')", finds: [newly_denied, undecided]}
- {old: "size(context.a.filter(x, x != subject.id)) >= 2", new: "size(context.a.filter(y, y != subject.id)) >= 1", finds: [newly_allowed]}
- {old: "context.roles[context.project] == 'admin'", new: "context.roles[context.project] in ['admin', 'lead']", finds: [newly_allowed]}
- {old: "rel('owner')", new: "rel('owner') || rel('editor')", both: {relationships: ["doc:1#owner@user:a", "doc:1#editor@user:a"]}, finds: [newly_allowed]}
- old: [{rules: [{effect: permit, actions: [read], resource: doc, condition: "rel('owner')"}]}, {relationships: ["doc:1#owner@user:ana"]}]
  new: [{rules: [{effect: permit, actions: [read], resource: doc, condition: "rel('owner')"}]}, {relationships: ["doc:1#owner@user:ben"]}]
  finds: [newly_allowed, newly_denied, undecided]
- old: [{vars: {open: true}}]
  new: [{vars: {open: false}}]
  both:
    - {rules: [{effect: permit, actions: [read], resource: doc, condition: "rel('owner')"}]}
    - {relationships: [{resource: "doc:1", relation: owner, subject: "user:ana", condition: vars.open}]}
  finds: [newly_denied, undecided]

# Obligations, data and the catalogue
- old: {rules: [{effect: permit, actions: [read], resource: doc, obligations: [{type: watermark}, {type: audit}]}]}
  new: {rules: [{effect: permit, actions: [read], resource: doc, obligations: [{type: audit}]}]}
  finds: [changed_obligations]
- old: {rules: [{effect: permit, actions: [read], resource: doc, obligations: [{type: watermark}, {type: audit}]}]}
  new: {rules: [{effect: permit, actions: [read], resource: doc, obligations: [{type: audit}]}, {effect: permit, actions: [read], resource: doc, obligations: [{type: watermark}]}]}
  finds: []
- old: {rules: [{effect: permit, actions: [read], resource: doc, obligations: [{type: audit, computed: {by: subject.id}}]}]}
  new: {rules: [{effect: permit, actions: [read], resource: doc, obligations: [{type: audit, computed: {by: action}}]}]}
  finds: [changed_obligations]
- old: {rules: [{effect: permit, actions: [read], resource: doc, obligations: [{type: require_mfa}]}]}
  new: {rules: [{effect: permit, actions: [read], resource: doc}]}
  finds: [newly_allowed]
- old: [{vars: {limit: 5}}]
  new: [{vars: {limit: 6}}]
  both: {rules: [{effect: permit, actions: [read], resource: doc, condition: context.n < vars.limit}]}
  finds: [newly_allowed]
- old: [{types: {doc: {attrs: {n: any}}}}]
  new: [{types: {doc: {attrs: {n: number}}}}]
  both: {rules: [{effect: permit, actions: [read], resource: doc, condition: resource.attrs.n == context.n}]}
  finds: [newly_denied]
