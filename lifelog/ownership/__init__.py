"""Sync, export and deletion: people's data stays theirs."""
