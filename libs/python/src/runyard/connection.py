"""HTTP calls to the API. Each has a socket of its own, so threads and forks share none."""

import http.client
import json
import ssl
import time
import uuid
from collections.abc import Callable, Iterator
from typing import BinaryIO, TypeVar
from urllib.parse import quote, unquote, urlencode, urlsplit

from .errors import RunyardError
from .values import Json

T = TypeVar("T")
CHUNK_BYTES = 1 << 20
# The codes of errors after which the same call may well succeed.
OUTAGES = ("unavailable", "rate-limited")


class _RateLimitedError(RunyardError):
    wait_seconds = 1


def segment(name: str) -> str:
    return quote(name, safe="")


def _read_json(response: http.client.HTTPResponse) -> object:
    content = response.read()
    try:
        return json.loads(content) if content else None
    except ValueError:
        raise ConnectionError("something else answered in its place") from None


def _problem(response: http.client.HTTPResponse, url: str) -> RunyardError:
    try:
        problem = json.loads(unquote(response.getheader("runyard-problem", "")) or response.read())
        code, message = problem["code"], problem["detail"]
    except (ValueError, KeyError, TypeError):
        # A proxy answers like this while the API behind it is down.
        message = f"{url} answered {response.status} {response.reason}, not as a hub does. Check RUNYARD_URL."
        code = "rate-limited" if response.status == 429 else "unavailable"
    if code != "rate-limited":
        return RunyardError(code, message)
    error = _RateLimitedError(code, message)
    if (asked := response.getheader("retry-after", "")).isdecimal():
        error.wait_seconds = int(asked)
    return error


class Connection:
    def __init__(self, url: str, token: str, retry_seconds: float = 30, timeout: float = 120) -> None:
        self._address = urlsplit(url)
        if self._address.scheme not in ("http", "https") or not self._address.hostname:
            raise ValueError(f"The hub's address is {url!r}. Give one such as http://127.0.0.1:7420.")
        self.url = url
        self.token = token
        self.retry_seconds = retry_seconds
        self._timeout = timeout

    def without_retries(self, timeout: float) -> "Connection":
        return Connection(self.url, self.token, 0, timeout)

    def call(self, method: str, path: str, body: object = None, query: Json | None = None) -> object:
        content = None if body is None else json.dumps(body, allow_nan=False).encode()
        headers = {"Content-Type": "application/json", "Idempotency-Key": uuid.uuid4().hex}
        return self._retrying(lambda: self._send(method, path, query, headers, content, _read_json))

    def upload(self, path: str, content: BinaryIO, size: int, query: Json | None = None) -> object:
        headers = {"Content-Type": "application/octet-stream", "Content-Length": str(size)}

        def send() -> object:
            content.seek(0)
            # No more than `size`, since a log file may grow while it is read.
            chunks = (content.read(min(CHUNK_BYTES, size - at)) for at in range(0, size, CHUNK_BYTES))
            return self._send("PUT", path, query, headers, chunks, _read_json)

        return self._retrying(send)

    def download(self, path: str, read: Callable[[http.client.HTTPResponse], T]) -> T:
        return self._retrying(lambda: self._send("GET", path, None, {}, None, read))

    def _retrying(self, attempt: Callable[[], T]) -> T:
        deadline = None
        pause = 0.1
        while True:
            try:
                return attempt()
            except RunyardError as error:
                deadline = deadline or time.monotonic() + self.retry_seconds
                left = deadline - time.monotonic()
                if error.code not in OUTAGES or left <= 0:
                    raise
                asked = min(error.wait_seconds, left) if isinstance(error, _RateLimitedError) else 0
            time.sleep(max(pause, asked))
            pause = min(2 * pause, 2)

    def _send(
        self,
        method: str,
        path: str,
        query: Json | None,
        headers: dict[str, str],
        content: bytes | Iterator[bytes] | None,
        read: Callable[[http.client.HTTPResponse], T],
    ) -> T:
        given = {key: value for key, value in (query or {}).items() if value is not None}
        target = self._address.path + path + (f"?{urlencode(given, doseq=True)}" if given else "")
        kind = http.client.HTTPSConnection if self._address.scheme == "https" else http.client.HTTPConnection
        link = kind(self._address.netloc, timeout=self._timeout)
        try:
            try:
                link.request(method, target, content, {**headers, "Authorization": f"Bearer {self.token}"})
            except (BrokenPipeError, ConnectionResetError):
                # The hub may have refused a large body early, and said why.
                if link.sock is None:
                    raise
            response = link.getresponse()
            if response.status >= 300:
                raise _problem(response, self.url)
            return read(response)
        except ssl.SSLCertVerificationError as error:
            message = (
                f"The certificate of {self.url} is not trusted ({error.verify_message}). "
                "Check the name, or set SSL_CERT_FILE to its authority's file."
            )
            raise RunyardError("unavailable", message) from error
        except (OSError, http.client.HTTPException) as error:
            message = f"Could not reach the hub at {self.url} ({error}). Check that it runs."
            raise RunyardError("unavailable", message) from error
        finally:
            link.close()
