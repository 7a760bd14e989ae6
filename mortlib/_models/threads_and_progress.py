"""One thread for the small matrices of a fit, and a progress bar for long runs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController
from tqdm import tqdm


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[object]:
    """NumPy's and SciPy's thread pools contend on small matrices, and slow a fit many times."""
    return _controller().limit(limits=1)


def blocks(total: int, size: int, unit: str) -> Iterator[tuple[int, int]]:
    """Yield each block's number and length. A bar appears once the run has taken two seconds."""
    with tqdm(total=total, unit=f" {unit}", delay=2, leave=False) as bar:
        for number, first in enumerate(range(0, total, size)):
            length = min(size, total - first)
            yield number, length
            bar.update(length)
