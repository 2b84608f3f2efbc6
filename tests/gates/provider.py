"""An identity provider's keys and tokens."""

import hmac
import json
import time

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from jwt.utils import base64url_encode

from support.callers import unique

ALGORITHMS = ["RS256", "ES256", "EdDSA"]
EDIT = {"permission": "edit"}


class Key:
    def __init__(self, algorithm: str = "EdDSA", private=None):
        self.algorithm, self.id = algorithm, unique("kid")
        self._private = (
            private
            or {
                "RS256": lambda: rsa.generate_private_key(65537, 2048),
                "ES256": lambda: ec.generate_private_key(ec.SECP256R1()),
                "EdDSA": ed25519.Ed25519PrivateKey.generate,
            }[algorithm]()
        )

    @property
    def pem(self) -> str:
        form = serialization.PublicFormat.SubjectPublicKeyInfo
        return self._private.public_key().public_bytes(serialization.Encoding.PEM, form).decode()

    @property
    def private_pem(self) -> str:
        form, plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        return self._private.private_bytes(serialization.Encoding.PEM, form, plain).decode()

    @property
    def jwk(self) -> dict:
        fields = jwt.get_algorithm_by_name(self.algorithm).to_jwk(self._private.public_key(), as_dict=True)
        return fields | {"kid": self.id}

    def sign(self, claims: dict = EDIT, algorithm: str | None = None, **header) -> str:
        """A claim or header field given as None is left out."""
        header = _present({"kid": self.id, **header})
        return jwt.api_jws.encode(_payload(claims), self._private, algorithm or self.algorithm, header)


def forge(claims: dict = EDIT, algorithm: str = "none", hmac_key: str | None = None, **header) -> str:
    """A JWT that anyone could type."""
    parts = json.dumps({"alg": algorithm, "typ": "JWT", **header}).encode(), _payload(claims)
    signed = b".".join(map(base64url_encode, parts))
    signature = hmac.digest(hmac_key.encode(), signed, "sha256") if hmac_key else b""
    return f"{signed.decode()}.{base64url_encode(signature).decode()}"


def from_now(seconds: int) -> int:
    return int(time.time()) + seconds


def _payload(claims: dict) -> bytes:
    return json.dumps(_present({"sub": "a-person", "exp": from_now(600), **claims})).encode()


def _present(fields: dict) -> dict:
    return {name: value for name, value in fields.items() if value is not None}
