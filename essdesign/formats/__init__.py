"""Private: YAML, workbook, CSV and MATPOWER files to and from a Document, and downloaded series."""
