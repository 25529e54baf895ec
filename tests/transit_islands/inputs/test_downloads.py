"""Downloads, from a server on loopback only."""

import hashlib
import shlex
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from transit_islands.errors import InputError
from transit_islands.inputs import downloads as fetching

CATALOGUE = fetching._catalogue()


class Faulty(SimpleHTTPRequestHandler):
    """It first gives each of the faults that the file `faults` lists."""

    def do_GET(self):
        listed = Path(self.directory, "faults")
        faults = listed.read_text().split() if listed.exists() else []
        if not faults:
            return super().do_GET()
        listed.write_text(" ".join(faults[1:]))
        self.send_response(200 if faults[0] == "cut" else int(faults[0]))
        self.send_header("Content-Length", "9")
        self.end_headers()
        return self.wfile.write(b"nod")


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The folder behind a loopback server that stands in for the source of mandl1."""
    folder = tmp_path / "served"
    folder.mkdir()
    files = {name: name.encode() for name in ("nodes.txt", "links.txt")}
    for name, data in files.items():
        (folder / name).write_bytes(data)
    server = HTTPServer(("127.0.0.1", 0), partial(Faulty, directory=folder))
    hashes = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    address = f"http://127.0.0.1:{server.server_port}"
    catalogue = {
        "sources": {"instances": CATALOGUE["sources"]["instances"] | {"address": address}},
        "examples": {"mandl1": CATALOGUE["examples"]["mandl1"] | {"files": hashes}},
    }
    monkeypatch.setattr(fetching, "_catalogue", lambda: catalogue)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my cache"))
    monkeypatch.setattr(fetching, "_PAUSES_SECONDS", (0, 0))
    monkeypatch.setenv("no_proxy", "*")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield folder
    server.shutdown()
    server.server_close()


def test_an_example_comes_with_its_credit_terms_and_next_command(served):
    fetched = fetching.fetch("Mandl1")
    assert (fetched.folder / "links.txt").read_text() == "links.txt"
    assert "Mandl" in fetched.credit and "research" in fetched.terms
    assert shlex.split(fetched.next_command)[:4] == [
        "transit-islands",
        "design",
        str(fetched.folder),
        "--lines",
    ]


def test_only_what_is_missing_or_altered_is_downloaded_again(served):
    folder = fetching.fetch("mandl1").folder
    (served / "nodes.txt").unlink()
    (folder / "links.txt").write_text("altered")
    assert (fetching.fetch("mandl1").folder / "links.txt").read_text() == "links.txt"


def test_a_file_with_the_wrong_hash_is_not_kept(served, tmp_path):
    (served / "links.txt").write_text("altered")
    with pytest.raises(InputError, match="wrong SHA-256"):
        fetching.fetch("mandl1")
    assert [path.name for path in tmp_path.glob("my cache/*/*/*")] == ["nodes.txt"]


def test_a_failed_download_says_what_to_get_and_where_to_put_it(served):
    (served / "nodes.txt").unlink()
    with pytest.raises(InputError, match=r"put them in .*mandl1.*\n.*/nodes.txt\n.*/links.txt"):
        fetching.fetch("mandl1")


def test_a_busy_server_and_a_reply_that_is_cut_short_are_tried_again(served):
    (served / "faults").write_text("503 cut")
    assert (fetching.fetch("mandl1").folder / "nodes.txt").read_text() == "nodes.txt"


def test_a_download_that_is_always_cut_short_is_called_so(served):
    (served / "faults").write_text("cut cut cut")
    with pytest.raises(InputError, match="cut short, 6 bytes before its end"):
        fetching.fetch("mandl1")


def test_an_unknown_name_lists_the_known_ones(served):
    with pytest.raises(InputError, match="Try mandl1"):
        fetching.fetch("atlantis")


def test_the_catalogue_has_the_hashes_of_the_real_files(data):
    for name, example in CATALOGUE["examples"].items():
        (folder,) = data.glob(f"*/{name}")
        real = {hashlib.sha256(file.read_bytes()).hexdigest(): file for file in folder.iterdir()}
        for path, sha256 in example["files"].items():
            assert real[sha256].suffix == Path(path).suffix
