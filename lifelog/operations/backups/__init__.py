"""A backup is a zip of the keys and of every table, in a form that both databases read. docs/operating.md has it."""
