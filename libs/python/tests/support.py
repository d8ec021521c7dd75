import contextlib
import json
import socket
import socketserver
import subprocess
import sys
import textwrap
import threading
import time
from pathlib import Path
from urllib.parse import urlsplit

REPOSITORY = Path(__file__).parents[3]
ODD_KEYS = ["a.b", "$x", "a > 0.5", "__proto__", "模型"]
ODD_NAMES = ["Tribeč.html", "模型.bin", "a b%.txt", "deep/er/#?.txt"]


def write(name, text=""):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path.absolute()


def python(code, check=True, **options):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, timeout=200, **options
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def runyard(*arguments):
    command = ["node", REPOSITORY / "apps/cli/runyard.js", *arguments, "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def until(condition):
    deadline = time.monotonic() + 90
    while not (found := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.05)
    return found


def get(db, route):
    return db._project.call("GET", route)


def curve(db, task_id, key):
    points = db._project.records(dict, f"tasks/{task_id}/metrics", page_size=10_000)
    return [(point["step"], point["value"]) for point in points if point["key"] == key]


def console(db, task_id):
    return [(line["stream"], line["text"]) for line in db._project.records(dict, f"tasks/{task_id}/logs")]


def is_alive(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


class Gate(socketserver.ThreadingTCPServer):
    """A proxy to the tests' hub. Its `state` is open, shut, silent, or deaf: that passes no answer back."""

    daemon_threads = True

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), None)
        self.hub = urlsplit(url)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.state = "open"
        self.swallowed = 0
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, client, _address):
        state = self.state
        while self.state == "silent":
            time.sleep(0.05)
        if state in ("shut", "silent"):
            return
        with (
            contextlib.suppress(OSError),
            socket.create_connection((self.hub.hostname, self.hub.port)) as hub,
        ):
            threading.Thread(target=self.carry, args=(client, hub), daemon=True).start()
            if state == "deaf":
                hub.recv(1)
                self.swallowed += 1
                client.shutdown(socket.SHUT_RDWR)
            else:
                self.carry(hub, client)

    def carry(self, source, target):
        with contextlib.suppress(OSError):
            while chunk := source.recv(65536):
                target.sendall(chunk)
            target.shutdown(socket.SHUT_WR)

    def stop(self):
        self.state = "shut"
        self.shutdown()
        self.server_close()
