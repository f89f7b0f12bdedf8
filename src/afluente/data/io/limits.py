"""How much input is accepted. Each limit lies well above real use and is checked early."""

FILE_BYTES = 256 * 2**20
"""One file, on disk or inside a zip."""

UNPACKED_BYTES = 2**30
"""All that one zip holds, the zips inside it included."""

ZIP_DEPTH = 4
ZIP_MEMBERS = 20_000

CELLS = 50_000_000
"""Rows times columns of one table."""

FIRST_YEAR, LAST_YEAR = 1800, 2100

STEPS = 5_000_000
"""Time steps from the first to the last value of one record, gaps included."""
