"""Kernels of the running interpreter, which owe nothing to the user's kernels or plot settings."""

from __future__ import annotations

import atexit
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_ENVIRONMENT = dict.fromkeys(_THREAD_LIMITS, "1") | {
    "MATPLOTLIBRC": str(Path(__file__).with_name("matplotlibrc")),
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    # The debugger, which no chapter uses, would warn as it is imported.
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",
    "PYTHONHASHSEED": "0",
    # A progress bar would be saved in the page.
    "TQDM_DISABLE": "1",
}
_PYTHON = [sys.executable, "-P", "-m"]
_LAUNCHER = [*_PYTHON, "ipykernel_launcher"]
# Windows cannot fork, and on macOS the system's libraries do not survive it.
_CAN_FORK = sys.platform == "linux"
_asking = threading.Lock()

#: The kernels of this process that are at work, for an interrupted command to stop.
live_kernels: dict[Path, AsyncKernelManager] = {}


def kernel_class(
    scratch: Path, variables: Mapping[str, str], *, forked: bool
) -> type[AsyncKernelManager]:
    """A kernel with these environment variables. A `forked` one has its imports done already."""
    # A kernel that is stopped while idle logs that as an error.
    command = [*_LAUNCHER, "-f", "{connection_file}", "--log-level=CRITICAL"]
    # History would be written to a database after every cell.
    command.append("--HistoryManager.enabled=False")
    given = {**_ENVIRONMENT, **variables, "IPYTHONDIR": str(scratch)}
    # Jupyter reads a single dollar sign as the start of another variable's name.
    environment = {name: value.replace("$", "$$") for name, value in given.items()}

    class Kernel(AsyncKernelManager):
        kernel_spec = KernelSpec(argv=command, env=environment, language="python")

        def __init__(self, **settings: Any) -> None:
            # Socket files where their path fits: kernels that start together can race for a port.
            if os.name == "posix" and len(os.fsencode(scratch)) < 90:
                settings |= {"transport": "ipc", "ip": str(scratch / "kernel")}
            super().__init__(**settings)
            if forked and _CAN_FORK:
                self.provisioner = _Forking(kernel_spec=self.kernel_spec, parent=self)
            live_kernels[scratch] = self

    return Kernel


def warm_up() -> None:
    """Start the server that forks kernels, so that its imports overlap with the caller's."""
    if _CAN_FORK:
        with _asking:
            _server()


@cache
def _server() -> subprocess.Popen[bytes]:
    server = subprocess.Popen(
        [*_PYTHON, "mortlib._runner.kernel_server"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ENVIRONMENT,
        # Out of reach of Ctrl-C, which is the command's to handle.
        start_new_session=True,
    )
    atexit.register(server.communicate)
    atexit.register(server.kill)
    return server


class _Forking(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **settings: Any) -> Any:
        request = {
            "arguments": cmd[len(_LAUNCHER) :],
            "env": dict(settings["env"]),
            "cwd": str(settings.get("cwd") or Path.cwd()),
        }
        with _asking:
            server, answer = _server(), b""
            assert server.stdin and server.stdout
            with suppress(BrokenPipeError):
                server.stdin.write(json.dumps(request).encode() + b"\n")
                server.stdin.flush()
                answer = server.stdout.readline()
        if not answer.strip().isdigit():
            return await super().launch_kernel(cmd, **settings)
        self.process = _Forked(int(answer))  # type: ignore[assignment]
        self.pid = self.pgid = int(answer)
        return self.connection_info


class _Forked:
    """As much of a `Popen` as a provisioner uses, for a process that is not our child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid, self._ended = pid, False

    def poll(self) -> int | None:
        self.send_signal(0)
        return 0 if self._ended else None

    wait = poll

    def send_signal(self, number: int) -> None:
        try:
            # Once it has ended, its id may be another process's.
            if not self._ended:
                os.kill(self.pid, number)
        except ProcessLookupError:
            self._ended = True

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)
