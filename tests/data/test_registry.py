import hashlib
import http.server
import socket
import threading

import pytest

from afluente.data import InputError, fetch
from afluente.data.registry import Source, sources

CONTENT = b"time,value\n2020-01-01,1\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def serve(monkeypatch):
    """A source on a loopback server that gives the listed replies in turn."""
    monkeypatch.delenv("AFLUENTE_MIRROR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
    replies = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = replies.pop(0)
            self.send_response(status)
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
        with pytest.raises(InputError, match=r"offline.*set/a.csv.*AFLUENTE_MIRROR"):
            source.fetch(tmp_path, retries=0)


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
