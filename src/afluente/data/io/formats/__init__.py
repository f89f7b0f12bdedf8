"""One reader per file format.

Each has `locate(rows)`, which gives the line where its table starts or None for a file of another
format, and `parse(line, rows, name, hints)`, which gives the long table. A format that is a plain
table at heart leaves the table to `plain`, and adds only its names, units, kinds and codes.
"""
