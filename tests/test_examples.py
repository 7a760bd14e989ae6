"""The examples in the docstrings."""

import doctest
import importlib
import inspect
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib import report

PACKAGE = Path(ml.__file__).parent
MODULES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in PACKAGE.rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = {"ml": ml, "np": np, "pd": pd, "report": report}
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    result = doctest.testmod(importlib.import_module(name), globs=given, optionflags=flags)
    plt.close("all")
    assert result.attempted > 0
    assert result.failed == 0


def test_every_public_name_has_an_example():
    public = {name: getattr(ml, name) for name in ml.__all__}
    bare = [
        name
        for name, thing in public.items()
        if not (inspect.isclass(thing) and issubclass(thing, Exception))
        and ">>> " not in (thing.__doc__ or "")
    ]
    assert bare == []
