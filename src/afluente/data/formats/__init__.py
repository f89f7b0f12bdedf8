"""One reader per file format. Each has `recognises(rows)` and `parse(rows, name, hints)`."""
