from django.contrib.sessions.backends import db


class SessionStore(db.SessionStore):
    def __init__(self, session_key: str | None = None) -> None:
        # A cookie can hold a NUL, at which PostgreSQL would fail rather than find nothing.
        super().__init__(session_key if session_key and session_key.isalnum() else None)
