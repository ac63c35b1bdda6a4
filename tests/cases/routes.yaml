# A directory with its suite. Each key is a file.
jwks.json: { keys: [] }
gateway.json:
  issuers:
    me:
      audiences: app
      keys: ./jwks.json
      tenant: claims.org
      context: { reauth_age_seconds: (now - timestamp(int(claims.auth_time))).getSeconds() }
  routes:
    - { match: GET /, public: true, headers: { x-route: '"root"' } }
    - { match: "GET /files/{name...}", public: true, headers: { x-name: path.name } }
    - { match: "GET /files/{name}/meta", public: true, headers: { x-route: '"meta"' } }
    - { match: HEAD /files/big, public: true, headers: { x-route: '"head"' } }
    - { match: "* /files/secret/{rest...}", action: never, resource: doc }
    - { match: "* /{rest...}", host: admin.test, action: never, resource: doc }
    - { match: GET /search, action: read, resource: { type: doc, id: query.id }, headers: { x-id: resource.id } }
    - { match: GET /flag, public: true, headers: { x-dry: '"dry_run" in query' } }
    - { match: GET /all, public: true, headers: { x-all: query } }
    - { match: GET /count, action: read, resource: { type: doc, attrs: { n: int(query.n) } }, headers: { x-n: resource.attrs.n } }
    - { match: GET /agent, public: true, headers: { x-agent: 'http.method + " " + http.headers["x-client"]' } }
    - { match: "GET /orgs/{org}", action: read, resource: doc, tenant: path.org, headers: { x-org: tenant } }
    - { match: GET /by-header, action: read, resource: doc, tenant: 'http.headers["x-org-id"]' }
    - { match: GET /me, action: read, resource: doc, headers: { x-user: subject.id, x-roles: subject.roles, x-mail: claims.email } }
    - { match: GET /marked, action: mark, resource: doc }
    - { match: PUT /marked, action: mark, resource: doc, obligations: X-Do }
    - { match: POST /pay, action: pay, resource: doc }
policy.json:
  - { effect: permit, actions: read, resource: { type: doc } }
  - { effect: permit, actions: mark, resource: { type: doc }, obligations: [{ type: mark, attrs: { text: "é\n" } }] }
  - { effect: permit, actions: pay, resource: { type: doc }, obligations: [{ type: require_reauth, attrs: { max_age: 300 } }] }
  - { roles: { admin: { inherits: [staff] }, staff: {} }, subjects: { root: { roles: [admin] } } }
routes_test.json:
  now: "2030-01-01T00:00:00Z"
  claims: { sub: ana }
  tests:
    - { http: [GET /, HEAD /, "GET /?a=%zz;&a"], expect: { status: 200, headers: { x-route: root, x-user: "" } } }
    - { http: [GET /files, GET /files/], expect: { status: 200, headers: { x-name: "" } } }
    - { http: [GET /files/a%20b/%C3%A9+/, GET /files/a%20b/é+], expect: { status: 200, headers: { x-name: a b/é+ } } }
    - { http: GET /files/a/meta, expect: { status: 200, headers: { x-route: meta } } }
    - { http: HEAD /files/big, expect: { status: 200, headers: { x-route: head } } }
    - { http: GET /files/big, expect: { status: 200, headers: { x-name: big } } }
    - http: [GET /files/secret, GET /files/secret/meta, GET /files/%73ecret/a, POST /, GET /nothing, "GET https://Admin.test.:8443/"]
      expect: { status: 403, reason: no_match }
    - http:
        - GET /files/a/../secret
        - GET /files/a/%2e%2E/secret
        - GET /files/./a
        - GET /files/a/..
        - GET //files
        - GET /files//a
        - GET /files/a//
        - GET /files/a%2Fb
        - GET /files/a%252Fb
        - GET /files/a\b
        - GET /files/a%5cb
        - GET /files/a%00
        - GET /files/a%7f
        - GET /files/a%C2%85
        - GET /files/a;b
        - GET /files/a%3Bb
        - GET /files/a%2
        - GET /files/a%ff
        - GET /files/a#b
        - GET /files/a b
        - GET /files/SECRET
        - GET /files/secret.
        - GET /search?id=1&id=2
        - GET /search?id=1&i%64=1
        - GET /search?id=1&ID=2
        - GET /search?id[]=2
        - GET /search?x=1;id=2&id=1
        - GET /search?id=%zz
        - GET /search?id=1%00
        - GET /search?x#&id=1
        - GET /search
        - GET /all?a=1&a=2
        - GET /count?n=many
        - GET /by-header
        - GET http://a@admin.test/
      expect: { status: 403, reason: invalid_request }
    - { http: "GET /search?x=1&x=2&id=a+b%2B", expect: { status: 200, headers: { x-id: a b+ } } }
    - { http: "GET /all?a=%0A&b", expect: { status: 200, headers: { x-all: '{"a":"\n","b":""}' } } }
    - { http: "GET /count?n=12", expect: { status: 200, headers: { x-n: 12 } } }
    - { http: GET /count, expect: { status: 200, headers: { x-n: "" } } }
    - { http: GET /agent, headers: { X-Client: "a, b" }, expect: { status: 200, headers: { x-agent: "GET a, b" } } }
    - { http: GET /agent, headers: { X-Client: a, x-client: b }, expect: 403 }
    - { http: GET /agent, headers: { X-Client: "a,b" }, expect: 403 }
    - { http: GET /, headers: { X.User: root }, expect: 403 }
    - { http: GET /, headers: { X-Rewrite-URL: /admin }, expect: 403 }
    - { http: GET /count, headers: { X-Original-URL: "https://a/admin" }, expect: 403 }
    - { http: GET /count, headers: { X-Original-URL: "https://a/count" }, expect: 200 }
    - { http: GET /, headers: { Connection: "close, X-Do" }, expect: 403 }
    - { http: "GET /flag?dry_run&pageSize=1", expect: { status: 200, headers: { x-dry: true } } }
    - { http: ["GET /flag?DRY_RUN", "GET /flag?dry_run[]=1", "GET /flag?dry[run"], expect: 403 }
    - { http: GET /agent, headers: { x-client: a, x_client: b }, expect: 403 }
    - { http: GET /, headers: { X_User: root }, expect: 403 }
    - { http: GET /, headers: { X-Method-Override: DELETE }, expect: 403 }
    - { http: GET /orgs/acme, claims: { sub: ana, org: acme }, expect: { status: 200, headers: { x-org: acme } } }
    - { http: GET /orgs/globex, claims: { sub: ana, org: acme }, expect: 403 }
    - { http: GET /orgs/acme, expect: 403 }
    - { http: GET /me, claims: { sub: root }, expect: { status: 200, headers: { x-roles: "admin,staff", x-mail: "" } } }
    - { http: GET /me, subject: root, claims: { email: a@b }, expect: { status: 200, headers: { x-user: root, x-mail: a@b } } }
    - { http: GET /me, claims: { sub: " root" }, expect: { status: 403, reason: indeterminate } }
    - { http: GET /me, claims: { sub: "a\nb" }, expect: { status: 403, reason: indeterminate } }
    - { http: GET /me, claims: {}, expect: { status: 401, headers: { www-authenticate: Bearer } } }
    - { http: GET /marked, expect: { status: 403, reason: obligation_failed } }
    - { http: PUT /marked, expect: { status: 200, headers: { x-do: '[{"type":"mark","attrs":{"text":"\u00e9\n"}}]' } } }
    - { http: POST /pay, claims: { sub: ana, auth_time: 1893455900 }, expect: allow }
    - http: POST /pay
      claims: { sub: ana, auth_time: 1893455000 }
      expect:
        status: 401
        headers: { www-authenticate: 'Bearer error="insufficient_user_authentication", error_description="reauth", max_age="300"' }
