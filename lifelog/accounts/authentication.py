from hashlib import sha256
from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from knox.auth import TokenAuthentication
from knox.crypto import hash_token
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed

from lifelog.accounts.models import User
from lifelog.queries import compiled


@compiled
def _holder(digest: str) -> Any:
    return User.objects.filter(auth_token_set__digest=digest)


class BearerAuthentication(TokenAuthentication):
    def authenticate_credentials(self, token: bytes) -> Any:
        """In one query, where knox also looks for expired tokens. Ours never expire."""
        # Anything but letters and digits would fail in decoding, rather than as a wrong token.
        if token.isalnum() and (found := _holder(digest := hash_token(token.decode()))):
            return self.validate_user(AuthToken(digest=digest, user=found[0]))  # only its key is ever read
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
