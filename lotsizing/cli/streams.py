"""Standard output and standard error that may fail: a full disk, a closed stream, a pipe that nobody reads."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from lotsizing.cli.console import tell

_READER_LEFT = 141  # what a shell reports for a program that SIGPIPE ended


class _GuardedStream:
    """Keeps the first failure in `error` and drops all later text, so that the files of a run are still written.

    Guarding the stream itself covers every writer, the help pages too. Typer and Rich would turn a broken pipe into
    exit code 1, which here means that some items failed.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._closed_at_start = stream is None
        self._stream = io.StringIO() if stream is None else stream
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if self._closed_at_start and text:
            self.error = OSError(errno.EBADF, "it is closed")
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        if self.error is not None:
            return
        try:
            action(*arguments)
        except OSError as error:
            self.error = error
            # Python flushes the stream again as it exits, and that failure would replace the exit code.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Around a command: if its standard output was lost, say so once and exit with a code that tells."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy console cannot show every item's name
    output = _GuardedStream(sys.stdout)
    with redirect_stdout(output), redirect_stderr(_GuardedStream(sys.stderr)):
        try:
            yield
        except SystemExit:
            output.flush()
            if output.error is None:
                raise
            if isinstance(output.error, BrokenPipeError):  # as in `| head`, which is no fault
                sys.exit(_READER_LEFT)
            tell(
                f"Error: standard output cannot be written ({output.error.strerror}), so what was printed is "
                "incomplete. Free some space, or send it to another place"
            )
            sys.exit(2)
