#!/usr/bin/env python3
"""Prints a token of the example's issuer that lasts an hour: mint.py USER [ROLE…]. It needs openssl."""

import base64
import json
import subprocess
import sys
import time
from pathlib import Path

KEY = Path(__file__).with_name("example-key.pem")


def encoded(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def mint(user: str, *roles: str) -> str:
    header = {"alg": "RS256", "kid": "example"}
    claims = {"iss": "https://id.example.com", "aud": "orders", "exp": int(time.time()) + 3600}
    parts = [header, {**claims, "sub": user, "roles": roles}]
    signed = ".".join(encoded(json.dumps(part).encode()) for part in parts)
    signature = subprocess.check_output(["openssl", "dgst", "-sha256", "-sign", KEY], input=signed.encode())
    return f"{signed}.{encoded(signature)}"


if __name__ == "__main__":
    print(mint(*sys.argv[1:])) if sys.argv[1:] else sys.exit(__doc__)
