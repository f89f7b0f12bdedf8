"""How much input is accepted. Each limit lies well above real use and is checked early."""

from afluente.data.errors import InputError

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


class LimitError(InputError):
    """The input is past a limit. Unlike damage, this stops a zip or a workbook as a whole."""


def check_cells(count: int) -> None:
    if count > CELLS:
        raise LimitError(f"the table has more than {CELLS:,} cells. Split it.")
