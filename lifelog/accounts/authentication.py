from hashlib import sha256
from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from knox.auth import TokenAuthentication
from knox.crypto import hash_token
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed

from lifelog.queries import compiled


@compiled
def _token(digest: str) -> Any:
    return AuthToken.objects.filter(pk=digest).select_related("user")


class BearerAuthentication(TokenAuthentication):
    def authenticate_credentials(self, token: bytes) -> Any:
        """In one query, where knox also looks for expired tokens. Ours never expire."""
        # Anything but letters and digits would fail in decoding, rather than as a wrong token.
        if token.isalnum() and (found := _token(hash_token(token.decode()))):
            return self.validate_user(found[0])
        raise AuthenticationFailed("Invalid token.")


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "bearer"
    priority = 1

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


def session_id(session_key: str) -> str:
    """Names a page's login without being enough to use it."""
    return sha256(session_key.encode()).hexdigest()
