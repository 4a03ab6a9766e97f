"""A study's server as a process on loopback, and virtual phones that are in the study."""

import subprocess
import sys
from contextlib import contextmanager

from kinetrace.edge import Pipeline, Sync, Updates
from kinetrace.edge.sync import sealing
from kinetrace.edge.updates.signed import public_key_text
from pushing import KEY, line_of

PRIVATE_KEY = bytes(range(32))
STUDY_KEY = public_key_text(sealing.public_half(PRIVATE_KEY), sealing.KEY_PREFIX)


class Server:
    def __init__(self, folder):
        self.folder, self.port = folder, 0
        self.start()

    def start(self):
        command = [
            sys.executable,
            "-m",
            "kinetrace.cli",
            "serve",
            self.folder,
            f"--port={self.port}",
        ]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.url = self._process.stdout.readline().split()[-1]
        self.port = int(self.url.rpartition(":")[2])

    def kill(self):
        self._process.kill()
        self._process.communicate()


@contextmanager
def serving(folder):
    server = Server(folder)
    try:
        yield server
    finally:
        server.kill()


class Phone:
    def __init__(self, folder, **options):
        folder.mkdir(exist_ok=True)
        self.folder, self.pipeline = folder, Pipeline(folder / "store.sqlite", **options)
        self.sync = Sync(self.pipeline.store, folder=folder / "sync", inbox=folder / "inbox")

    def enrol(self, url, code):
        self.sync.enrol(url, code, STUDY_KEY)
        places = {"inbox": self.folder / "inbox", "folder": self.folder / "updates"}
        self.updates = Updates(
            self.pipeline, **places, public_key=line_of(KEY), subject=self.sync.subject
        )
        return self

    def record(self, *batches):
        for batch in batches:
            self.updates.poll()
            self.pipeline.push(batch)
            self.sync.keep_raw(batch)
        return self
