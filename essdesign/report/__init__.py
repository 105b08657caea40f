"""Private: the terminal, page and workbook views of one set of tables."""
