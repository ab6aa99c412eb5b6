"""Starting, stopping and checking the server's processes."""
