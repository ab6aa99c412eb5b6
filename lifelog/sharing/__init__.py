"""Invitations, and the record of who has looked."""
