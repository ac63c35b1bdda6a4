# Each expression is evaluated for one request, which `tests/sayso/cases.rs` has.
# It gives the value as CEL, or is unknown with these words.
values:
  context.m.all(k, v, k == "a" && v == 1): "true"
  context.people.exists(i, person, i == 1 && has(person.age)): "true"
  context.people.existsOne(i, person, context.m.exists(k, v, v == i)): "true"
  '{"b": 1, "a": 2}.transformList(k, v, k + string(v))': '["a2", "b1"]'
  "[5, 6, 7].transformList(i, n, i > 0, n * i)": "[6, 14]"
  7 / 2: "3"
  -7 % 2: "-1"
  context.n / 2: "3.5"
  context.n % 2 + 0x10: "17"
  '1 == 1.0 && [1, 2.0] == [1.0, 2] && {"a": 1} == {"a": 1.0}': "true"
  '[1, 2, 3].map(x, x > 1, x / 2)': "[1, 1]"
  context.people.filter(p, has(p.age)).map(p, p.name).join(", "): '"Åsa"'
  context.people.exists(p, p.age > 30): "true"
  context.people.all(p, p.age < 30): "false"
  context.m.exists_one(key, key.startsWith("a")): "true"
  '{"b": 1, "c": 2, "a": 3}.map(key, key) + {"z": 1, "y": 2}.filter(key, true)': '["a", "b", "c", "y", "z"]'
  '"nothing" in context.m || has(context.m.nothing) || size(context.m) != 1': "false"
  context.gone == null && context.gone.deeper == null && context.m.a != null: "true"
  context.?gone.deeper[0].orValue(5): "5"
  context.people[?7].hasValue(): "false"
  '"department" in resource.attrs && resource.attrs.all(key, key != "owner") == false': "true"
  '"Åsa".size() + "Åsa".indexOf("s") + "ÅsaÅ".lastIndexOf("Å", 2)': "4"
  '"a,b,c".split(",", 2) + "hé".split("") + "".split(",")': '["a", "b,c", "h", "é", ""]'
  '" Åx ".trim().upperAscii().replace("X", "yy").substring(1, 2)': '"y"'
  '"٣".matches(r"^\d$") || "é".matches(r"^\w$") || !"[a&".matches("^[[a&&]+$") || !"a.b".matches(r"\Qa.b\E")': "false"
  '"abc".matches(context.pattern)': "true"
  '''\x41\101\u00e9'' + """a"b"""': '"AAéa\"b"'
  string(1234567.0) + string(true) + string(duration("1m30.5s")): '"1234567true90.5s"'
  int(-2.7) + int("12") + int(timestamp("1970-01-02")): "86410"
  now - timestamp(1893456000): duration("24h")
  '[now.getHours("Asia/Kolkata"), now.getMinutes("+05:30"), now.getMonth(), now.getDate(), now.getDayOfWeek()]': "[5, 30, 0, 2, 3]"
  timestamp("9999-12-31T23:59:59Z") > timestamp("9999-12-31T00:00:00Z"): "true"
  cidr("10.0.0.0/8").containsIP("::ffff:10.1.2.3"): "true"
  false && context.gone || 1 < 2 // why not: "true"
unknown:
  context.n.all(k, v, true): context.n is a number
  context.people.contains("Bo"): search it with `x in context.people`
  context.people.startsWith("Bo"): search it with `x in context.people`
  context.n < context.pattern: context.pattern is a string; send a number
  context.pattern < context.n: context.pattern is a string; send a number
  context.n < "9": write int("9")
  context.gone > 1: context.gone is absent
  context.n == "7": context.n is a number; send a string
  context.n != "7": context.n is a number
  '"7" in [context.n]': no kind in common
  context.m[context.n]: context.n is a number
  context.big > 1: below 2^53
  9007199254740991 + 1: below 2^53
  context.n / 0: divides by zero
  (context.n / 2) % 2: not a whole number
  context.people[2]: past the end
  context.people.all(p, p.age > 30): p.age is absent
  has(context.gone.key): context.gone is absent
  context.n.key == null: context.n is a number; send a map
  context.?n.key.orValue(1): context.n is a number; send a map
  resource.attrs.owner == resource.attrs.owner: resource.attrs.owner is a number; send a string
  context.pattern > now: put it in timestamp(…)
  timestamp("9999-12-31T23:59:59Z") + duration("1s"): outside the years
  '"abc".substring(2, 1)': ends before it starts
# The column of the error, and words of its message or hint.
mistakes:
  '"a" in claims.cognito:groups': [22, 'claims["cognito:groups"]']
  context.m.all(k, k, true): [11, the same name twice]
  '"ana" in subject.id': [7, 'split(" ")']
  subject.id = "a": [12, "write `==`"]
  true and false: [6, "write `&&`"]
  true or false: [6, "write `||`"]
  not true: [1, "write `!`"]
  ${subject.id} == "a": [1, stands bare]
  context.items.length > 1: [15, size(context.items)]
  subject.roles.includes("a"): [15, x in LIST]
  subject.id.lower(): [12, lowerAscii]
  R.attr.x: [1, "`resource.attrs.x`"]
  request.principal.attr.x: [1, "`subject.attrs.x`"]
  principal: [1, "`subject.id`"]
  resource.owner: [1, "`resource.attrs.owner`"]
  context.state == open: [18, takes quotes]
  subject.id.startWith("a"): [12, "`startsWith`"]
  subject.id == 7: [12, a string with a number]
  subject.roles.exists(role, role > 3): [33, a string with a number]
  now - timestamp(context.at) < 24: [29, duration]
  context.?a == 1: [1, orValue]
  timestamp("soon"): [11, is not a time]
  duration("7d"): [10, 168h]
  cidr("10.0.0.0/33"): [6, is not a network]
  now.getHours("Mars/Olympus"): [14, time zone]
  subject.id.matches("("): [20, invalid regex]
  b"x": [1, bytes]
  1u: [1, uint]
  type(1): [1, "`type`"]
  google.protobuf.Empty{}: [1, protobuf]
  '{1: 2}': [2, key of a map]
  rel(context.name): [1, in quotes]
  defs.gone: [1, unknown def]
  vars.gone: [1, undefined variable]
