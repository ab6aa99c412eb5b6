"""What every route shares: errors, parsing, fields, paging and the size limit."""
