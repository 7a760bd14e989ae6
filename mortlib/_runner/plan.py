"""From a command's options to the chapters to execute, each with its parameters."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import click
import yaml

from mortlib._core.errors import DataError, check_choice
from mortlib._core.grid import LATEST, SEXES
from mortlib._data.loading import load, populations
from mortlib._runner.book import Book, Chapter, read_yaml
from mortlib._runner.parameters import LAST_YEARS, split_list
from mortlib.report._words import join, people

_EVERY_CHAPTER = "all"


@dataclass(frozen=True)
class Job:
    """A chapter to execute, with the parameters that were set. `label` names it in messages.

    `chosen` has the parameters that were set for the reader, each with the reason in words.
    """

    chapter: Chapter
    values: Mapping[str, Any]
    label: str
    chosen: Mapping[str, str] = field(default_factory=dict)
    latest: frozenset[str] = frozenset()

    @property
    def set_by_reader(self) -> set[str]:
        return self.values.keys() - self.chosen.keys() - self.latest

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter's value in this run."""
        defaults = {name: one.default for name, one in self.chapter.parameters.items()}
        return defaults | dict(self.values)


@dataclass(frozen=True)
class Request:
    """What the user set: `--data`, `-p`, `--config` and `--latest`."""

    data: str | None = None
    pairs: Sequence[tuple[str, str]] = field(default_factory=tuple)
    config: Path | None = None
    latest: bool = False


def plan(book: Book, chapters: Iterable[Chapter], request: Request, varied: str = "") -> list[Job]:
    """One job for each chapter. `-p` overrides the chapter's section, and that the one for all.

    `varied` names a parameter that `vary` will set.
    """
    chapters = list(chapters)
    sections = _read_config(book, request.config) if request.config else {}
    given = dict(request.pairs)
    _check_names(given, chapters)
    if request.data is not None:
        given["data"] = request.data
    jobs = []
    for chapter in chapters:
        texts = sections.get(_EVERY_CHAPTER, {}) | sections.get(chapter.name, {}) | given
        known = chapter.parameters
        values = {name: known[name].parse(text) for name, text in texts.items() if name in known}
        latest = {name for name in LAST_YEARS if request.latest and name in known} - values.keys()
        latest |= {name for name in LAST_YEARS if values.get(name) == LATEST}
        values |= dict.fromkeys(sorted(latest), LATEST)
        jobs.append(Job(chapter, values, chapter.name, latest=frozenset(latest)))
    return _settle_data(jobs, varied)


def vary(job: Job, name: str, choices: str) -> list[Job]:
    """The job once for each of the comma-separated `choices` of the parameter `name`."""
    _check_names([name], [job.chapter])
    everyone = (name, choices) == ("population", "all")
    texts = populations(job.parameters.get("data")) if everyone else split_list(choices)
    if not texts:
        raise DataError(f"--each {name} needs values separated by commas.")
    parameter = job.chapter.parameters[name]
    return [
        _with_last_year(
            replace(
                job,
                values={**job.values, name: parameter.parse(text)},
                label=text,
                latest=job.latest - {name},
            )
        )
        for text in dict.fromkeys(texts)
    ]


def _check_names(names: Iterable[str], chapters: Iterable[Chapter]) -> None:
    for name in names:
        valid = dict.fromkeys(known for chapter in chapters for known in chapter.parameters)
        check_choice("parameter", name, valid)


def _read_config(book: Book, path: Path) -> dict[str, dict[str, Any]]:
    # Every value as text, since YAML would read Norway's NO as false.
    sections = {name: lines or {} for name, lines in read_yaml(path, yaml.BaseLoader).items()}
    try:
        for name, section in sections.items():
            check_choice("section", name, [_EVERY_CHAPTER, *book.chapters])
            if not isinstance(section, dict) or not all(map(_is_value, section.values())):
                raise DataError(f"The section {name!r} must hold `parameter: value` lines.")
            _check_names(section, book.select([] if name == _EVERY_CHAPTER else [name]))
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    return sections


def _is_value(given: Any) -> bool:
    return all(isinstance(item, str) for item in (given if isinstance(given, list) else [given]))


def _settle_data(jobs: list[Job], varied: str) -> list[Job]:
    """Refuse unreadable data before any kernel starts, and choose its population and sex."""
    codes_in, sexes_in = cache(populations), cache(_sexes)
    settled = []
    for job in jobs:
        values, chosen = dict(job.values), {}
        if (data := values.get("data")) is not None:
            # In full, so that the executed notebook runs again from any folder.
            values["data"] = path = str(Path(data).expanduser().absolute())
            codes, free = codes_in(path), job.parameters.keys() - values.keys() - {varied}
            default = str(job.parameters.get("population")).casefold()
            if "population" in free and codes and default not in map(str.casefold, codes):
                values["population"] = codes[0]
                chosen["population"] = (
                    f"The data holds one population, {codes[0]}, so that one is used."
                    if len(codes) == 1
                    else f"No population was named, so the first of the data's {len(codes)} is "
                    f"used: {codes[0]}. The parameter population chooses another."
                )
            if "population" in job.parameters and varied != "population":
                sexes = sexes_in(path, (job.parameters | values)["population"])
                if "sex" in free and job.parameters["sex"] in set(SEXES) - set(sexes):
                    values["sex"] = sexes[0]
                    held = join(map(people, sexes))
                    chosen["sex"] = f"The data has figures for {held} only, so those are used."
        job = replace(job, values=values, chosen=chosen)
        settled.append(job if varied else _with_last_year(job))
    for message in sorted({message for job in settled for message in job.chosen.values()}):
        click.echo(message)
    return settled


def _sexes(data: str | None, population: str | None) -> list[str]:
    """The sexes that can be read. If none can, the population or its files are at fault."""
    found, errors = [], []
    for sex in SEXES:
        try:
            # The chapter's page will give them.
            with warnings.catch_warnings(action="ignore"):
                load(data, population, sex=sex)
            found.append(sex)
        except DataError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def _with_last_year(job: Job) -> Job:
    """A chapter that does not follow the data by itself is given "latest" as a number."""
    if job.latest and not job.chapter.follows_data:
        data, population = job.parameters.get("data"), job.parameters.get("population")
        # The chapter reports a population that cannot be read.
        with suppress(DataError):
            last = int(load(data, population, sex=_sexes(data, population)[0]).years[-1])
            return replace(job, values={**job.values, **dict.fromkeys(job.latest, last)})
    return job
