"""The pages and their logins."""
