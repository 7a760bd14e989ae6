"""A process that imports the libraries once, and forks a fresh kernel for each line that it reads.

A line is JSON with the kernel's `arguments`, `env` and `cwd`. The answer is its process id.
"""

from __future__ import annotations

import gc
import importlib
import json
import os
import signal
import sys
from typing import Any

# Not mortlib.report, which looks for its kernel as it is imported.
_SLOW_IMPORTS = (
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "mortlib",
    "matplotlib.pyplot",
    "scipy.optimize",
    "openpyxl",
)


def serve() -> None:
    """Runs until its input is closed. The kernels then end too, as they watch their parent."""
    gc.disable()
    for name in _SLOW_IMPORTS:
        importlib.import_module(name)
    gc.freeze()
    gc.enable()
    # So that an ended kernel leaves no zombie.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    server = os.getpid()
    for line in sys.stdin.buffer:
        if pid := os.fork():
            print(pid, flush=True)
            continue
        try:
            _become_kernel(json.loads(line), server)
        finally:
            os._exit(0)


def _become_kernel(request: dict[str, Any], server: int) -> None:
    import numpy as np
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    nothing = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1):
        os.dup2(nothing, stream)
    os.environ.clear()
    os.environ.update(request["env"])
    os.chdir(request["cwd"])
    np.random.seed()
    IPKernelApp.launch_instance([*request["arguments"], f"--IPKernelApp.parent_handle={server}"])


if __name__ == "__main__":
    serve()
