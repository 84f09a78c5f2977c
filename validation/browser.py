"""A headless Chromium for local files, driven over a pipe with its DevTools protocol."""

from __future__ import annotations

import base64
import json
import os
import select
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_PATIENCE = 120  # seconds, for any one answer
_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--hide-scrollbars", "--remote-debugging-pipe"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
)
_SETTLED = """new Promise((done) => {
  const look = () => (document.querySelector("[aria-busy]") ? setTimeout(look, 5) : done());
  setTimeout(look);
})"""


def find_chromium() -> str | None:
    names = ("chromium", "chromium-browser", "google-chrome") if os.name == "posix" else ()
    return next(filter(None, map(shutil.which, names)), None)


class Tab:
    """`events` holds what the browser has reported since the last `open`."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin and process.stdout
        self._to, self._from, self._unread = process.stdin, process.stdout, bytearray()
        self._calls, self._session = 0, {}
        self.events: list[dict[str, Any]] = []
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        self._session = self.call("Target.attachToTarget", targetId=target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def _receive(self) -> dict[str, Any]:
        while (end := self._unread.find(0)) < 0:
            ready = select.select([self._from], [], [], _PATIENCE)[0]
            if not ready or not (more := os.read(self._from.fileno(), 1 << 20)):
                raise RuntimeError("Chromium stopped answering")
            self._unread += more
        message = json.loads(self._unread[:end])
        del self._unread[: end + 1]
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method: str, **params: Any) -> dict[str, Any]:
        self._calls += 1
        self._to.write(json.dumps({"id": self._calls, "method": method, "params": params, **self._session}).encode())
        self._to.write(b"\0")
        self._to.flush()
        while (message := self._receive()).get("id") != self._calls:
            pass
        if "error" in message:
            raise RuntimeError(f"{method}: {message['error']}")
        return message["result"]

    def open(self, path: Path, width: int = 1200, height: int = 900) -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)
        self.events.clear()
        self.call("Page.navigate", url=path.resolve().as_uri())
        while not any(event["method"] == "Page.loadEventFired" for event in self.events):
            self._receive()

    def value(self, script: str) -> Any:
        answer = self.call("Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True)
        if "exceptionDetails" in answer:
            raise RuntimeError(answer["exceptionDetails"]["exception"]["description"])
        return answer["result"].get("value")

    def texts(self, selector: str) -> list[str]:
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map((node) => node.textContent)")

    def click(self, selector: str) -> None:
        self.value(f"document.querySelector({json.dumps(selector)}).click(); {_SETTLED}")

    def enter(self, selector: str, text: str) -> None:
        """Type `text` over what a field holds, and leave the field."""
        self.value(f"document.querySelector({json.dumps(selector)}).focus(); document.activeElement.select()")
        self.call("Input.insertText", text=text)
        self.value(f"document.activeElement.blur(); {_SETTLED}")

    def picture(self) -> bytes:
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def printed(self) -> bytes:
        return base64.b64decode(self.call("Page.printToPDF")["data"])

    def complaints(self) -> list[dict[str, Any]]:
        """Script errors, what the console logged, and requests for anything but the page itself."""
        requests = [event for event in self.events if event["method"] == "Network.requestWillBeSent"]
        faults = [event for event in self.events if event["method"] in ("Runtime.exceptionThrown", "Log.entryAdded")]
        return faults + requests[1:]


@contextmanager
def chromium(program: str) -> Iterator[Tab]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = [*_FLAGS, f"--user-data-dir={profile}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        # Chromium reads from descriptor 3 and answers on 4, which subprocess cannot set up by itself.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            try:
                yield Tab(process)
            finally:
                process.terminate()
