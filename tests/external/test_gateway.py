"""The example's three real proxies, and tokens that PyJWT has made."""

import json
import socket
import ssl
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer

import jwt
import pytest
from conftest import ROOT, SAYSO, run, succeed
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

EXAMPLE = ROOT / "examples/gateway"
sys.path.insert(0, str(EXAMPLE))
from demo import PROXIES, protected

KEY = (EXAMPLE / "example-key.pem").read_text()
CLAIMS = {"iss": "https://id.example.com", "aud": "orders", "exp": time.time() + 3600, "sub": "ana"}


def bearer(key=KEY, algorithm="RS256", **claims):
    return "Authorization", "Bearer " + jwt.encode({**CLAIMS, **claims}, key, algorithm, {"kid": "example"})


ANA, ADMIN = bearer(), bearer(sub="root", roles=["admin"])
SUPPORT, SUPPORT_WITH_MFA = (bearer(sub="sam", roles=["support"], amr=[way]) for way in ["pwd", "mfa"])
FORGED = [("X-User", "root"), ("x-user", "root"), ("X_User", "root"), ("X-Roles", "admin"), ("X-Obligations", "[]")]
AS_HEALTH = [(f"X-{name}", "/health") for name in ["Original-URI", "Forwarded-Uri"]]
AS_GET = [(f"X-{name}-Method", "GET") for name in ["Original", "Forwarded"]]
AS_LOCAL = [("X-Forwarded-For", "127.0.0.1"), ("X-Real-IP", "127.0.0.1"), ("From", "127.0.0.2")]
BROWSER = [("Origin", "https://shop.example.com"), ("Host", "shop.example.com"), ("Sec-Fetch-Site", "cross-site")]
BYPASSES = [
    "/public/../admin", "/public/%2e%2e/admin", "/public/.%2E/admin", "/public/..%2fadmin", "/public/..;/admin",
    "/public/%252e%252e/admin", "/public/..%5cadmin", "/public/./a", "//admin", "/public//admin", "/admin;x",
    "/public/a%2Fb", "/public/a%0d%0ab", "/public/%c0%ae%c0%ae/admin", "/ADMIN", "/Health", "/health%20", "/nothing",
]  # fmt: skip

# The request, its headers, the status, and what the service or the client is told.
TABLE = [
    ("GET /health", [], 200, {}),
    ("HEAD /health/", [], 200, None),
    ("GET /health", FORGED, 200, {}),
    ("GET /public/a%20b.css?v=1;2", [("Authorization", "Bearer x")], 200, {}),
    ("POST /health", [], 403, None),
    ("GET /orders/7", [ANA], 200, {"x-user": "ana"}),
    ("GET /orders/%37", [ANA, *FORGED], 200, {"x-user": "ana"}),
    ("GET /orders/7", [ANA, *BROWSER], 200, {"x-user": "ana"}),
    ("GET /orders/7", [bearer(padding="x" * 10_000)], 200, {"x-user": "ana"}),
    ("GET /health", [("X-Original-URL", "/admin")], 403, None),
    ("GET /orders/8", [ANA, *FORGED], 403, None),
    ("GET /orders/8", [ANA, *AS_HEALTH], 403, None),
    ("DELETE /orders/7", [ANA, *AS_GET], 403, None),
    ("GET /orders/7", [ANA, ("X-HTTP-Method-Override", "DELETE")], 403, None),
    ("GET /orders/7", FORGED, 401, "Bearer"),
    ("GET /orders/7", [("Authorization", "Basic YTpi")], 401, "Bearer"),
    ("GET /orders/7", [bearer(exp=1)], 401, 'Bearer error="invalid_token"'),
    ("GET /orders/7", [bearer(aud="billing")], 401, 'Bearer error="invalid_token"'),
    ("GET /orders/7", [bearer(None, "none")], 401, 'Bearer error="invalid_token"'),
    ("GET /orders/7", [bearer("s" * 32, "HS256")], 401, 'Bearer error="invalid_token"'),
    ("GET /orders/7", [bearer(algorithm="PS256")], 401, 'Bearer error="invalid_token"'),
    ("GET /orders?customer=ana", [ANA], 200, {"x-user": "ana"}),
    ("GET /orders?customer=ana&customer=ben", [ANA], 403, None),
    ("GET /orders?customer=ana&%63ustomer[]=ben", [ANA], 403, None),
    ("GET /orders?customer=ben", [SUPPORT], 403, None),
    (
        "GET /orders/8",
        [SUPPORT, *FORGED],
        200,
        {"x-user": "sam", "x-roles": "support", "x-obligations": '[{"type":"mask","attrs":{"field":"card"}}]'},
    ),
    ("GET /orders/8", [bearer(sub="sam\r\nx-roles: admin", roles=["support"])], 403, None),
    ("GET /orders/8", [bearer(sub="sam", roles=["support", "a,admin"])], 403, None),
    (
        "POST /orders/8/refund",
        [SUPPORT],
        401,
        'Bearer error="insufficient_user_authentication", error_description="mfa"',
    ),
    ("POST /orders/8/refund", [SUPPORT_WITH_MFA], 200, {"x-user": "sam"}),
    ("DELETE /admin/users/3", [ADMIN], 200, {"x-user": "root"}),
    ("GET /admin", [ADMIN, *AS_LOCAL], 403, None),
    ("GET /%61dmin", [], 401, "Bearer"),
    ("GET /%61dmin", [ANA], 403, None),
    *[(f"GET {path}", headers, 403, None) for path in BYPASSES for headers in [[], [ADMIN]]],
]


def send(port, line, headers):
    """A `From` header says which loopback address to send from."""
    connection = HTTPConnection("127.0.0.1", port, 30, (dict(headers).get("From", "127.0.0.1"), 0))
    connection.putrequest(*line.split(" "), skip_host="Host" in dict(headers))
    for header in headers:
        connection.putheader(*header)
    connection.endheaders(b"" if line.startswith("POST") else None)
    response = connection.getresponse()
    return response, response.read()


@pytest.mark.parametrize("proxy", PROXIES)
def test_one_table_holds_through_every_proxy_and_nothing_passes_without_sayso(proxy):
    wrong = []
    with protected(proxy) as (port, sayso):
        for line, headers, status, told in TABLE:
            response, body = send(port, line, headers)
            got = response.getheader("WWW-Authenticate")
            if response.status == 200 and body:
                seen = json.loads(body)["headers"].items()
                got = {name: value for name, value in seen if value and name[2:] in ["user", "roles", "obligations"]}
            if (response.status, got) != (status, told):
                wrong.append((line, [name for name, _ in headers], response.status, got))
        assert wrong == []
        response, body = send(port, "GET /orders/8", [SUPPORT, ("Connection", "X-Obligations, X-User")])
        assert response.status == 403 or {"x-user", "x-obligations"} <= json.loads(body)["headers"].keys()
        # nginx shows a page of its own.
        assert proxy == "nginx" or b"only to 127.0.0.1" in send(port, "GET /admin", [ADMIN, *AS_LOCAL])[1]
        sayso.kill()
        sayso.wait()
        assert [send(port, line, [ANA])[0].status // 100 for line in ["GET /health", "GET /orders/7"]] == [5, 5]


@pytest.mark.parametrize("proxy", PROXIES)
def test_the_demo_shows_three_statuses(proxy):
    assert [line[:3] for line in succeed(EXAMPLE / "demo.py", proxy).splitlines()] == ["200", "401", "403"]


def directory(folder, issuer, **keys):
    rule = {"effect": "permit", "actions": "read", "resource": {"type": "doc"}, "condition": 'subject.id == "ana"'}
    (folder / "all.json").write_text(json.dumps([rule, {"issuers": {issuer: {"audiences": "orders", **keys}}}]))
    return [SAYSO, "check", "--policies", folder, "--action=read", "--resource=doc", "--json", "--token"]


def test_every_algorithm_verifies_with_its_own_key_and_with_no_other(tmp_path):
    keys = dict.fromkeys(["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"], rsa.generate_private_key(65537, 2048))
    keys |= {"ES256": ec.generate_private_key(ec.SECP256R1()), "ES384": ec.generate_private_key(ec.SECP384R1())}
    keys["EdDSA"] = ed25519.Ed25519PrivateKey.generate()
    jwks = [
        {**jwt.get_algorithm_by_name(name).to_jwk(key.public_key(), as_dict=True), "kid": name, "alg": name}
        for name, key in keys.items()
    ]
    (tmp_path / "jwks.json").write_text(json.dumps({"keys": jwks}))
    check = directory(tmp_path, CLAIMS["iss"], keys="jwks.json")
    for name, key in keys.items():
        for kid in keys:
            answer = json.loads(run(*check, jwt.encode(CLAIMS, key, name, {"kid": kid})).stdout)
            assert answer["reason"] == ("matched" if kid == name else "invalid_token"), (name, kid)


@contextmanager
def serving(handler, tls=None):
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()


@contextmanager
def https_issuer(certificates):
    """The port of an issuer that goes by whatever name it is called."""

    class Issuer(BaseHTTPRequestHandler):
        def do_GET(self):
            issuer = f"https://{self.headers['Host']}"
            configuration = json.dumps({"issuer": issuer, "jwks_uri": f"{issuer}/keys"}).encode()
            body = (EXAMPLE / "policies/jwks.json").read_bytes() if self.path == "/keys" else configuration
            self.send_response(200)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificates / "server.pem", certificates / "server.key")
    with serving(Issuer, tls) as port:
        yield port


def check_token_of(folder, issuer, env):
    return run(*directory(folder, issuer), bearer(iss=issuer)[1].split()[1], env=env)


def test_keys_come_over_https_only_from_a_server_that_is_trusted(tmp_path, certificates):
    with https_issuer(certificates) as port:
        issuer = f"https://127.0.0.1:{port}"
        trusting = check_token_of(tmp_path, issuer, {"SSL_CERT_FILE": str(certificates / "ca.pem")})
        doubting = check_token_of(tmp_path, issuer, {})
    assert (trusting.returncode, doubting.returncode) == (0, 1)
    assert "TLS failed" in doubting.stdout


def test_keys_come_through_the_proxy_unless_their_host_is_excepted(tmp_path, certificates):
    tunnels = []

    def copy(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)

    class Proxy(BaseHTTPRequestHandler):
        def do_CONNECT(self):
            tunnels.append(self.path)
            with socket.create_connection(("127.0.0.1", port)) as upstream:
                self.send_response(200)
                self.end_headers()
                threading.Thread(target=copy, args=[upstream, self.connection], daemon=True).start()
                copy(self.connection, upstream)

    with https_issuer(certificates) as port, serving(Proxy) as proxy:
        env = {"SSL_CERT_FILE": str(certificates / "ca.pem"), "HTTPS_PROXY": f"http://127.0.0.1:{proxy}"}
        # No name under .invalid resolves, so only the proxy can reach this issuer.
        assert check_token_of(tmp_path, "https://id.corp.invalid", env).returncode == 0
        assert tunnels == ["id.corp.invalid:443"] * 2

        assert check_token_of(tmp_path, f"https://127.0.0.1:{port}", env).returncode == 0
        excepted = check_token_of(tmp_path, "https://id.corp.invalid", {**env, "NO_PROXY": "10.0.0.0/8, corp.invalid"})
        assert excepted.returncode == 1
        assert len(tunnels) == 2
