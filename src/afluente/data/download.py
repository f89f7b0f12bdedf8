"""Download one file and check its hash, waiting for a server that throttles its visitors."""

import math
from collections.abc import Callable
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from pathlib import Path
from time import sleep, time

import pooch
import requests

from afluente.data.errors import InputError

# GitHub asks a throttled client to wait at least a minute unless it names a time, and then for
# exponentially longer. Its limits are counted by the hour, so a little more than that is enough.
FIRST_WAIT_SECONDS = 60
PATIENCE_SECONDS = 65 * 60
_TIMEOUT_SECONDS = 30  # of silence, not for the whole file


def download(
    url: str, sha256: str, path: Path, retries: int, notify: Callable[[str], None]
) -> None:
    """Save `url` as `path`, or leave nothing there.

    A throttled request is repeated for up to `PATIENCE_SECONDS`, and `notify` is told of each
    wait. Any other failure is repeated `retries` times, seconds apart.

    Raises:
        InputError: If the file cannot be had, or does not have the hash.
    """
    pooch.get_logger().setLevel("ERROR")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    failures = 0
    waits: list[int] = []
    while True:
        try:
            pooch.retrieve(url, f"sha256:{sha256}", path.name, path.parent, downloader=downloader)
            return
        except (requests.RequestException, ValueError) as error:
            wait = _throttled_for(getattr(error, "response", None), len(waits))
            if wait is None and failures < retries:
                failures += 1
                sleep(failures)
            elif wait is not None and sum(waits) + wait <= PATIENCE_SECONDS:
                waits.append(wait)
                notify(
                    f"The server is limiting downloads. Waiting {_duration(wait)} before asking "
                    f"for {path.name} again. Finished files are kept, so it is safe to stop now."
                )
                sleep(wait)
            else:
                raise InputError(
                    f"Could not download {url}: {_cause(error, wait)}. Finished files are kept, "
                    "and the next run goes on from this one. You can also save it by hand as "
                    f"{path}. The sample profile needs no network."
                ) from error


def _throttled_for(response: requests.Response | None, earlier_waits: int) -> int | None:
    """The seconds to wait after a failed request, or None if it was not throttled.

    The wait is never shorter than the server asks, and it doubles each time that it did not help.
    """
    if response is None:
        return None
    asked = _seconds_asked(response)
    if asked is None:
        if response.status_code != HTTPStatus.TOO_MANY_REQUESTS:
            return None
        asked = FIRST_WAIT_SECONDS
    first = min(max(asked, 1), FIRST_WAIT_SECONDS)
    return max(asked, first << earlier_waits)


def _seconds_asked(response: requests.Response) -> int | None:
    """From `Retry-After`, in seconds or as a date, or else from the end of GitHub's quota."""
    headers = response.headers
    retry_after = headers.get("Retry-After", "").strip()
    if retry_after.isdecimal():
        return int(retry_after)
    with suppress(ValueError, OverflowError):  # a malformed header counts as none
        if date := parsedate_tz(retry_after):
            return math.ceil(mktime_tz(date) - time())
        if headers.get("X-RateLimit-Remaining") == "0":
            return math.ceil(int(headers.get("X-RateLimit-Reset", "")) - time())
    return None


def _duration(seconds: int) -> str:
    return f"{seconds} s" if seconds < 60 else f"{math.ceil(seconds / 60)} min"


def _cause(error: Exception, wait: int | None) -> str:
    if wait is not None:
        return f"the server is limiting downloads, so try again in {_duration(wait)}"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "it was cut short"
    if not isinstance(error, requests.RequestException):
        return "it does not have the registered hash"
    if error.response is None:
        return "there was no answer, so you may be offline"
    return f"the server answered {error.response.status_code}"
