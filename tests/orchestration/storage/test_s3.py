"""A run's folder on moto's S3, behind a gate that allows only the run's own prefix."""

import logging
import threading
import time
from urllib.parse import parse_qs

import pytest
from werkzeug.serving import make_server

import transit_islands as ti
from orchestration.errors import RunError
from orchestration.storage import writing
from orchestration.storage.folder import Folder
from transit_islands.demo_town import write_town

pytestmark = pytest.mark.slow


class Gate:
    """It records each request, and answers the next ones with its `faults`."""

    def __init__(self, s3):
        self.s3, self.requests, self.refused, self.faults = s3, [], [], []

    def __call__(self, request, respond):
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        self.requests.append((method, path))
        [prefix] = parse_qs(request["QUERY_STRING"]).get("prefix", [""])
        is_listing = (method, path.rstrip("/")) == ("GET", "/bucket") and prefix.startswith(
            "a/run/"
        )
        fault = self.faults.pop(0) if self.faults else None
        if not (is_listing or path.startswith("/bucket/a/run/")):
            self.refused.append((method, path))
            fault = "403 AccessDenied"
        if isinstance(fault, str):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond(fault, [("Content-Type", "application/xml")])
            return [f"<Error><Code>{fault[4:]}</Code></Error>".encode()]
        time.sleep(fault or 0)

        def respond_as_s3(status, headers):  # It does not tell such a user that a key is absent.
            respond("403 Forbidden" if status.startswith("404") else status, headers)

        return self.s3(request, respond_as_s3)


@pytest.fixture
def gate(monkeypatch):
    from moto.s3.models import s3_backends
    from moto.server import create_backend_app

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    s3 = create_backend_app("s3")
    assert s3.test_client().put("/bucket").status_code == 200
    gate = Gate(s3)
    server = make_server("127.0.0.1", 0, gate, threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    # With keys and a region, the client asks no metadata service for them.
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "testing")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    endpoint = f"scheme=http&endpoint_override=127.0.0.1:{server.port}&region=us-east-1"
    gate.uri = f"s3://bucket/a/run?{endpoint}"
    yield gate
    server.shutdown()
    s3_backends.reset()
    assert not gate.refused


def test_a_write_is_one_request_for_its_own_key(gate):
    folder = Folder(gate.uri)
    folder.write("deep/file", b"content")
    assert gate.requests == [("PUT", "/bucket/a/run/deep/file")]
    assert (folder.names(), folder.read("deep/file")) == (["deep/file"], b"content")
    assert folder.exists() and folder.exists("deep/file") and not folder.exists("deep/other")
    folder.delete("deep/file")
    assert folder.names() == []


def test_errors_and_a_slow_reply_are_outlasted(gate):
    folder = Folder(gate.uri)
    gate.faults = ["503 SlowDown", "500 InternalError", "503 SlowDown", 5]
    folder.write("file", b"content")
    assert len(gate.requests) == 4
    assert folder.read("file") == b"content"


@pytest.mark.parametrize("fault", ["403 AccessDenied", "500 InternalError"])
def test_a_write_that_fails_is_named_and_leaves_the_earlier_file(gate, monkeypatch, fault):
    monkeypatch.setattr(writing, "S3_ATTEMPTS", 2)
    folder = Folder(gate.uri)
    folder.write("file", b"earlier")
    gate.faults = [fault] * 9
    with pytest.raises(RunError, match="s3://bucket/a/run/file: cannot write it"):
        folder.write("file", b"later")
    gate.faults = []
    assert folder.read("file") == b"earlier"


@pytest.mark.usefixtures("local_ray")
def test_a_run_that_its_store_ends_resumes_to_the_undisturbed_result(gate):
    def fail(status):
        gate.faults = ["403 AccessDenied"] * 99 * (status.epoch == 4)

    run = {"lines": 5, "islands": 2, "epochs": 4, "epoch_evaluations": 500, "progress": False}
    undisturbed = ti.design("examples/generated_town", **run)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(RunError, match="ACCESS_DENIED"):
        patch.setattr("orchestration.storage.lease.LEASE_SECONDS", 1)
        ti.design("examples/generated_town", out=gate.uri, on_epoch=fail, **run)
    gate.faults = []
    time.sleep(1)  # The lease could not be given back, so it must run out.
    assert ti.resume(gate.uri, progress=False).best.figures() == undisturbed.best.figures()
    assert {"report.html", "summary.json"} <= set(Folder(gate.uri).names())


@pytest.mark.usefixtures("local_ray")
def test_a_city_is_prepared_into_a_store_and_designed_from_there(gate, tmp_path):
    files, city = write_town(tmp_path), gate.uri.replace("?", "/city?")
    with pytest.raises(ti.InputError, match=r"s3://bucket/a/run/city\?.*no such folder"):
        ti.evaluate(city)
    prepared = ti.prepare(osm=files.osm, gtfs=files.gtfs, date=files.date, out=city)
    result = ti.design(city, islands=2, epochs=1, epoch_evaluations=50, shifts="none")
    assert result.source.digest() == prepared.digest()
    with pytest.raises(ti.InputError, match="it holds other files"):
        ti.prepare(osm=files.osm, gtfs=files.gtfs, date=files.date, out=city)
