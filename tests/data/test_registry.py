import dataclasses
import hashlib
import http.server
import socket
import threading

import pytest

from afluente.data import InputError, fetch
from afluente.data.registry import Source, sources

CONTENT = b"time,value\n2020-01-01,1\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()
NOW = 1_700_000_000  # Tue, 14 Nov 2023 22:13:20 GMT


@pytest.fixture
def waits(monkeypatch):
    """The seconds of each pause, which is noted and not taken, on a clock that stands still."""
    noted = []
    monkeypatch.setattr("afluente.data.download.sleep", noted.append)
    monkeypatch.setattr("afluente.data.download.time", lambda: NOW)
    return noted


@pytest.fixture
def serve(monkeypatch, waits):
    """A source on a loopback server that gives replies in turn: a status, a body, any headers."""
    monkeypatch.delenv("AFLUENTE_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    replies = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, *headers = replies.pop(0)
            self.send_response(status)
            for header in headers:
                self.send_header(*header.split(": "))
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

        def source(*answers):
            replies.extend(answers)
            return Source("set/a.csv", f"http://127.0.0.1:{server.server_port}/a.csv", SHA256)

        yield source
        server.shutdown()


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_errors_and_short_replies_are_retried_and_the_file_is_kept(serve, tmp_path):
    source = serve((503, CONTENT), (200, CONTENT[:5]), (200, CONTENT))
    assert source.fetch(tmp_path).read_bytes() == CONTENT
    assert source.fetch(tmp_path).read_bytes() == CONTENT  # no reply is left to serve this one


@pytest.mark.parametrize(
    ("status", "headers", "seconds"),
    [
        (429, ["Retry-After: 7"], 7),
        (429, ["Retry-After: 3600"], 3600),
        (503, ["Retry-After: 90"], 90),
        (403, ["Retry-After: Tue, 14 Nov 2023 22:18:20 GMT"], 300),
        (429, ["Retry-After: Tue, 14 Nov 2023 22:00:00 GMT"], 1),
        (403, ["X-RateLimit-Remaining: 0", f"X-RateLimit-Reset: {NOW + 500}"], 500),
        (429, ["Retry-After: soon"], 60),
        (429, ["X-RateLimit-Remaining: 0"], 60),
        (429, [], 60),
    ],
)
def test_a_throttled_download_waits_as_long_as_asked(
    serve, waits, tmp_path, capsys, status, headers, seconds
):
    source = serve((status, CONTENT, *headers), (200, CONTENT))
    assert source.fetch(tmp_path, retries=0).read_bytes() == CONTENT
    assert waits == [seconds]
    said = capsys.readouterr()
    assert "Finished files are kept" in said.err
    assert not said.out


def test_lasting_throttling_backs_off_for_an_hour_and_the_next_run_goes_on(serve, waits, tmp_path):
    source, told = serve((200, CONTENT), *[(429, CONTENT)] * 7, (200, CONTENT)), []
    finished = dataclasses.replace(source, name="set/first.csv").fetch(tmp_path)
    with pytest.raises(InputError, match=r"limiting downloads.*Finished files are kept") as caught:
        source.fetch(tmp_path, notify=told.append)
    assert "AFLUENTE_MIRROR" not in str(caught.value)
    assert waits == [60, 120, 240, 480, 960, 1920]
    assert len(told) == len(waits)
    assert "Waiting 32 min" in told[-1]
    assert files(tmp_path) == [finished]
    assert source.fetch(tmp_path).read_bytes() == CONTENT


def test_a_short_wait_that_does_not_help_is_doubled(serve, waits, tmp_path):
    serve(*[(429, CONTENT, "Retry-After: 0")] * 4, (200, CONTENT)).fetch(tmp_path)
    assert waits == [1, 2, 4, 8]


def test_a_wait_of_hours_is_left_to_the_user(serve, waits, tmp_path):
    with pytest.raises(InputError, match="try again in 120 min"):
        serve((429, CONTENT, "Retry-After: 7200")).fetch(tmp_path)
    assert waits == []


def test_a_plain_refusal_is_not_taken_for_throttling(serve, waits, tmp_path):
    with pytest.raises(InputError, match="answered 403"):
        serve(*[(403, CONTENT, "X-RateLimit-Remaining: 12")] * 4).fetch(tmp_path)
    assert waits == [1, 2, 3]


def test_a_damaged_copy_is_replaced(serve, tmp_path):
    source = serve((200, CONTENT), (200, CONTENT))
    source.fetch(tmp_path).write_bytes(b"damaged")
    assert source.fetch(tmp_path).read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((200, CONTENT.upper()), "registered hash"),
        ((200, CONTENT[:5]), "cut short"),
        ((404, CONTENT), "404"),
    ],
)
def test_a_bad_download_is_explained_and_not_kept(serve, tmp_path, reply, cause):
    with pytest.raises(InputError, match=cause):
        serve(reply, reply).fetch(tmp_path, retries=1)
    assert not files(tmp_path)


def test_a_full_disk_is_named_and_no_part_is_kept(serve, tmp_path, full_disk):
    source = serve((200, CONTENT), (200, CONTENT))
    with full_disk(5) as cause, pytest.raises(InputError, match=f"set/a.csv.*{cause}"):
        source.fetch(tmp_path)
    assert not files(tmp_path)
    assert source.fetch(tmp_path).read_bytes() == CONTENT


def test_a_read_only_folder_is_named_but_serves_what_it_has(serve, tmp_path, read_only):
    source = serve((200, CONTENT), (200, CONTENT))
    with read_only(tmp_path), pytest.raises(InputError, match=r"set/a.csv.*Permission denied"):
        source.fetch(tmp_path)
    with read_only(source.fetch(tmp_path).parent):
        assert source.fetch(tmp_path).read_bytes() == CONTENT


def test_offline_says_what_to_do(serve, tmp_path):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        source = Source("set/a.csv", f"http://127.0.0.1:{unanswered.getsockname()[1]}/a", SHA256)
        with pytest.raises(InputError, match=r"offline.*save it by hand as .*a\.csv"):
            source.fetch(tmp_path, retries=0)
        (tmp_path / "set/a.csv").write_bytes(CONTENT)
        assert source.fetch(tmp_path, retries=0).read_bytes() == CONTENT


def test_a_mirror_replaces_the_network_and_is_checked(serve, tmp_path, monkeypatch):
    source, copy = serve(), tmp_path / "mirror/set/a.csv"
    copy.parent.mkdir(parents=True)
    monkeypatch.setenv("AFLUENTE_MIRROR", str(tmp_path / "mirror"))
    with pytest.raises(InputError, match="does not exist"):
        source.fetch(tmp_path / "raw")
    copy.write_bytes(b"altered")
    with pytest.raises(InputError, match="registered hash"):
        source.fetch(tmp_path / "raw")
    assert not files(tmp_path / "raw")
    copy.write_bytes(CONTENT)
    assert source.fetch(tmp_path / "raw").read_bytes() == CONTENT


def test_an_unknown_name_lists_the_data_sets(tmp_path):
    with pytest.raises(InputError, match="rimas"):
        fetch("wells/*", tmp_path)


def test_every_registered_hash_matches_the_mirror(mirror):
    for name, source in sources().items():
        assert hashlib.sha256((mirror / name).read_bytes()).hexdigest() == source.sha256, name
