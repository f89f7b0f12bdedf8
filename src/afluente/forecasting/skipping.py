"""Work on many sites, in which none is stopped by another."""

from collections.abc import Iterator
from contextlib import contextmanager

from afluente.data import notices
from afluente.data.errors import InputError


class Skipping:
    """Keeps the `causes` for which sites are left out, and raises once none of `count` is left."""

    def __init__(self, count: int, strict: bool) -> None:
        self.count = count
        self.strict = strict
        self.causes: dict[str, str] = {}

    @contextmanager
    def guarded(self, site: str) -> Iterator[None]:
        try:
            with notices.strictly(self.strict):
                yield
        except notices.StrictError:
            raise
        except (ValueError, OverflowError) as error:  # bad input, or dates off the calendar
            self.skip(site, str(error))

    def skip(self, site: str, cause: str) -> None:
        self.causes[site] = cause.removeprefix(f"{site}: ")
        if self.count == 1:
            raise InputError(f"{site}: {self.causes[site]}")
        with notices.strictly(self.strict):
            notices.dropped(f"{site} is skipped: {self.causes[site]}")
        if len(self.causes) == self.count:
            raise InputError(f"None of the {self.count} sites could be used.")
