"""A redis-server of a test's own, on a Unix socket and no port."""

import contextlib
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from harness import PATIENCE

CONFIG_DB = 4
LAB_MODELS = Path(__file__).parent / "sonic"


class Redis:
    def __init__(self, folder, settings):
        self.folder = folder
        self.socket = folder / "redis.sock"
        self.url = f"unix://{self.socket}"
        self.settings = settings
        self.process = None

    def start(self):
        """Starts it, with the data that it had when it was stopped."""
        command = ["redis-server", "--port", "0", "--unixsocket", self.socket, "--dir", self.folder]
        command += ["--save", "3600 1000000", *self.settings]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        deadline = time.monotonic() + PATIENCE
        while not self._run(["PING"]).stdout.startswith(("PONG", "NOAUTH")):
            assert self.process.poll() is None, "redis-server has ended"
            assert time.monotonic() < deadline, "redis-server does not answer"
            time.sleep(0.01)

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE)

    def cli(self, *command, db=CONFIG_DB):
        """The lines that redis-cli prints for one command."""
        return self._lines(["-n", db, *command])

    def script(self, *commands, db=CONFIG_DB):
        """The same for several lines of commands on one connection, such as a MULTI."""
        return self._lines(["-n", db], "".join(f"{command}\n" for command in commands))

    def hash(self, key, db=CONFIG_DB):
        lines = self.cli("HGETALL", key, db=db)
        return dict(zip(lines[::2], lines[1::2], strict=False))

    def _lines(self, arguments, script=""):
        done = self._run(arguments, script)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    def _run(self, arguments, script=""):
        command = ["redis-cli", "-s", self.socket, *map(str, arguments)]
        return subprocess.run(
            command, input=script, capture_output=True, text=True, timeout=PATIENCE, check=False
        )


@contextlib.contextmanager
def redis_server(*settings):
    if not shutil.which("redis-server"):
        pytest.skip("redis-server is not installed; `make test` installs it")
    # Not pytest's folder, whose path can be too long for a socket.
    with tempfile.TemporaryDirectory(prefix="redis-") as folder:
        redis = Redis(Path(folder), settings)
        try:
            redis.start()
            yield redis
        finally:
            if redis.process:
                redis.process.kill()
                redis.process.wait()
