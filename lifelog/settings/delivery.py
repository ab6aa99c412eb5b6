"""How alerts leave the server."""
