"""Folders of synthetic takes, and studios that serve them on a free port of this machine."""

import http.client
import json
import shutil
import threading
import time
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from kineseg.data.synthetic import Performer, perform
from kineseg.io import write_npz
from kineseg.runs.config.composing import compose
from kineseg.studio.server import Server
from kineseg.studio.workspace import Workspace

SCRIPTS = {
    "a": ["walk", "squat", "walk"],
    "b": ["squat", "walk"],
    "c": ["punch", "squat"],
}


@pytest.fixture(scope="session")
def original_takes(tmp_path_factory):
    root = tmp_path_factory.mktemp("takes")
    for number, (stem, actions) in enumerate(SCRIPTS.items()):
        script = [(action, 5) for action in actions]
        take = perform(script, performer=Performer.random(number), fps=20)
        write_npz(root / f"{stem}.npz", take.motion)
    return root


@pytest.fixture
def folder(original_takes, tmp_path):
    return shutil.copytree(original_takes, tmp_path / "takes")


class Client:
    """Asks a studio as its page does. Takes are named by their stems."""

    def __init__(self, address, workspace):
        self.address = address
        self.workspace = workspace
        self.port = urlsplit(address).port
        self.token = dict(parse_qsl(urlsplit(address).query))["token"]
        self.ids = {r.stem.as_posix(): key for key, r in workspace.folder.takes.items()}

    def request(self, path, take="a", message=None, headers=None, **query):
        """Return the status and the content of the answer; with a message, to a POST."""
        query = {"token": self.token, "take": self.ids.get(take, take), **query}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        body = None if message is None else json.dumps(message)
        method = "GET" if message is None else "POST"
        connection.request(method, f"{path}?{urlencode(query)}", body, headers or {})
        response = connection.getresponse()
        content = response.read()
        connection.close()
        is_json = response.getheader("Content-Type") == "application/json"
        return response.status, json.loads(content) if is_json else content

    def save(self, take, *spans, base="", **options):
        keys = ("start", "end", "label")
        segments = [dict(zip(keys, span, strict=True), repetitions=[]) for span in spans]
        message = {"segments": segments, "base": base, "labels": []}
        return self.request("/api/save", take, message, **options)

    def takes(self):
        return {take["name"]: take for take in self.request("/api/takes")[1]["takes"]}

    def finish_applying(self):
        while (progress := self.request("/api/status")[1]["progress"])["is_running"]:
            time.sleep(0.05)
        return progress


@pytest.fixture
def serve():
    """Return a function that starts a studio in a thread, and gives its `Client`."""
    running = []

    def start(root):
        workspace = Workspace(root, compose("studio"), {})
        server = Server(workspace, None)
        thread = threading.Thread(target=server.run)
        thread.start()
        running.append((server, thread))
        return Client(server.address, workspace)

    yield start
    for server, thread in running:
        server.stop()
        thread.join()
