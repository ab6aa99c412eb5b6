"""A backup is a zip of the keys and of every table, in a form that both databases read. See docs/clients/files.md."""
