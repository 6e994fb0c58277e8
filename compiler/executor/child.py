"""A child process that runs tasks for its parent, and cannot outlive it.

It is a fresh interpreter: a fork is unsafe once a solver has run threads, and `multiprocessing` would run
the user's script again.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

from cspc.compiler import plugins
from cspc.compiler.errors import CspcError, Unsupported

# The guard waits for its input to close, as it does however the parent ends, then kills its process group.
# Unlike a thread in the child, it works while a solver holds the interpreter's lock.
_GUARD = ("/bin/sh", "-c", "read _; kill -s KILL 0")
_SERVE = "from cspc.compiler.executor.serving import serve; serve()"


class ChildDied(CspcError):
    """A child process ended in the middle of a task."""

    exit_status = 1


class Message(NamedTuple):
    """A task sends any number of notes and items, then its result or its error."""

    kind: Literal["note", "item", "result", "error"]
    value: Any


class Child:
    """Give it a packed function of no arguments. If that returns a generator, its items are sent back."""

    def __init__(
        self,
        plugin_files: Sequence[Path] | None = None,
        folder: Path | None = None,
        log: IO[bytes] | None = None,
    ) -> None:
        """It works in `folder`, and what it prints goes to `log`, or else to standard error."""
        if os.name != "posix":
            raise Unsupported("running solvers in processes of their own needs Linux or macOS")
        files = plugins.loaded_files if plugin_files is None else plugin_files
        self._connection, far_end = Pipe()
        self._guard = subprocess.Popen(
            _GUARD,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE, str(far_end.fileno()), *map(str, files)],
                stdin=subprocess.DEVNULL,
                stdout=log or 2,
                stderr=log,
                cwd=folder,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                pass_fds=[far_end.fileno()],
                process_group=self._guard.pid,
            )
        self.pid = self._process.pid

    def start(self, task: bytes) -> None:
        with suppress(ConnectionError):  # `receive` says why it is gone
            self._connection.send_bytes(task)

    def fileno(self) -> int:
        """For `multiprocessing.connection.wait`."""
        return self._connection.fileno()

    def ready(self, seconds: float | None) -> bool:
        """Wait that long for something to `receive`."""
        return self._connection.poll(seconds)

    def receive_packed(self) -> bytes:
        try:
            return self._connection.recv_bytes()
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0.5)
            self.close()
            raise ChildDied(f"a solver's process {_ending(self._process.returncode)}") from None

    def receive(self, note: Callable[[str], None]) -> Iterator[Message]:
        """The next message, or none if it was a note."""
        return opened([self.receive_packed()], note)

    def close(self) -> None:
        """Kill it, with every process that it has started."""
        if self._guard.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            self._process.wait()
            self._guard.communicate()
            self._connection.close()


def opened(packed: Sequence[bytes], note: Callable[[str], None]) -> Iterator[Message]:
    """The items and the result among these messages. Notes go to `note`, and an error is raised."""
    for message in packed:
        kind, value = Message(message_kind(message), pickle.loads(message.partition(b" ")[2]))
        if kind == "error":
            raise value
        if kind == "note":
            note(value)
        else:
            yield Message(kind, value)


def message_kind(packed: bytes) -> Any:
    """It stands in front, so that a process can pass on a message whose classes it does not have."""
    return packed[: packed.index(b" ")].decode()


def _ending(status: int) -> str:
    if status >= 0:
        return f"ended with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
