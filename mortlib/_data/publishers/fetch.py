"""Download observed data from Eurostat and the Human Mortality Database (HMD)."""

from __future__ import annotations

import gzip
import html
import io
import os
import re
import tempfile
import time
import zlib
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlsplit

import requests

from mortlib._core.errors import DataError, nearest_hint
from mortlib._data.contents.catalogue import Options, parse_file
from mortlib._data.moving import move_in
from mortlib._data.parsing.files import File, Location, check_size
from mortlib._data.parsing.tabulate import tabulate_each
from mortlib._data.publishers.countries import NAMES, country_code, eurostat_code

EUROSTAT_URL = "https://ec.europa.eu/eurostat/api/dissemination"
HMD_URL = "https://www.mortality.org"

_TIMEOUT = (10.0, 120.0)
_PAUSES = (1.0, 3.0, 9.0)
_POLLS, _POLL_PAUSE = 60, 5.0
_CHUNK = 1 << 16
_PASSING_FAULTS = (429, 500, 502, 503, 504)
_TOKEN = "__RequestVerificationToken"


def fetch_eurostat(
    countries: Iterable[str], out: Location, *, base_url: str | None = None
) -> list[Path]:
    """Save each country's deaths and 1 January populations under `out/eurostat`.

    `countries` are Eurostat's codes ("ES") or HMD's ("ESP"). France is "FR", with its overseas
    departments; "FX", without them, ends in 2012. Returns the paths written. The service's address
    is `base_url`, or MORTLIB_EUROSTAT_URL in the environment, or Eurostat's own.
    """
    base = _address(base_url, "MORTLIB_EUROSTAT_URL", EUROSTAT_URL)
    given = _codes(countries)
    codes = [eurostat_code(one) for one in given]
    for code in codes:
        if not re.fullmatch(r"[A-Z]{2}(_TOT)?|E[AU]\d\d(_\d{4})?", code):
            raise DataError(f"{code!r} is not one of Eurostat's country codes, such as ES or NL.")
    written = []
    with requests.Session() as session:
        for code in dict.fromkeys(codes):
            files = {
                f"eurostat/{dataset}_{code}.csv": _eurostat_data(session, base, dataset, code)
                for dataset in ("demo_magec", "demo_pjan")
            }
            written += _save(out, files)
    return written


def fetch_hmd(
    countries: Iterable[str],
    out: Location,
    *,
    user: str,
    password: str,
    base_url: str | None = None,
) -> list[Path]:
    """Save each country's deaths and exposures under `out/hmd`, with the reader's own login.

    Returns the paths written. The login is sent once, and is neither stored nor logged. The
    service's address is `base_url`, or MORTLIB_HMD_URL in the environment, or HMD's own.
    """
    base = _address(base_url, "MORTLIB_HMD_URL", HMD_URL)
    codes = [country_code(one).upper() for one in _codes(countries)]
    for code in codes:
        if not re.fullmatch(r"[A-Z]{3}[A-Z_]{0,4}", code):
            hint = nearest_hint(code, NAMES)
            raise DataError(f"{code!r} is not one of HMD's codes, such as ESP or NLD.{hint}")
    address = urlsplit(base)
    if address.scheme != "https" and address.hostname not in ("127.0.0.1", "::1", "localhost"):
        raise DataError(f"{base}: a login is only sent over https.")
    if not (user and password):
        raise DataError("HMD needs your e-mail address and password. Register at mortality.org.")
    written = []
    with requests.Session() as session:
        _log_in(session, f"{base}/Account/Login", user, password)
        for code in dict.fromkeys(codes):
            files = {
                f"hmd/{code}/{item}": _hmd_data(session, base, code, item)
                for item in ("Deaths_1x1.txt", "Exposures_1x1.txt")
            }
            written += _save(out, files)
    return written


def _address(given: str | None, variable: str, default: str) -> str:
    return (given or os.environ.get(variable) or default).rstrip("/")


def _codes(countries: Iterable[str]) -> list[str]:
    codes = [countries] if isinstance(countries, str) else list(countries)
    if not codes:
        raise DataError("Name one or more countries, such as ESP or NLD.")
    return codes


def _get(session: requests.Session, url: str, what: str) -> bytes:
    """One answer, whole. A broken connection or a busy server is tried again."""
    for pause in (*_PAUSES, None):
        try:
            with session.get(url, timeout=_TIMEOUT, stream=True) as response:
                body = _whole(response.iter_content(_CHUNK), what)
            if response.ok:
                return _unpacked(body, what)
            cause = f"the server answered {response.status_code}"
            if response.status_code not in _PASSING_FAULTS:
                advice = " Check the country's code." * (response.status_code in (400, 404))
                raise DataError(f"Could not download {what}: {cause} for {url}.{advice}")
        except requests.RequestException as error:
            cause = f"the connection failed ({type(error).__name__})"
        except (EOFError, gzip.BadGzipFile, zlib.error):
            cause = "the compressed answer was damaged"
        if pause is not None:
            time.sleep(pause)
    raise DataError(f"Could not download {what} in {len(_PAUSES) + 1} tries: {cause} for {url}.")


def _unpacked(body: bytes, what: str) -> bytes:
    """Eurostat gzips a large answer without saying so in a header."""
    if not body.startswith(b"\x1f\x8b"):
        return body
    with gzip.GzipFile(fileobj=io.BytesIO(body)) as packed:
        return _whole(iter(lambda: packed.read(_CHUNK), b""), what)


def _whole(chunks: Iterable[bytes], what: str) -> bytes:
    body = bytearray()
    for chunk in chunks:
        body += chunk
        check_size(what, len(body))
    return bytes(body)


def _eurostat_data(session: requests.Session, base: str, dataset: str, code: str) -> bytes:
    what = f"Eurostat's {dataset} for {code}"
    # The key's five places are frequency, unit, sex and age (in either order), and country.
    answer = _get(session, f"{base}/sdmx/2.1/data/{dataset}/....{code}?format=SDMX-CSV", what)
    queued = re.search(rb"queued>.*?\bid>([\w-]+)<", answer[:4000], re.S)
    if not queued:
        return answer
    key = queued[1].decode()
    for _ in range(_POLLS):
        status = _get(session, f"{base}/1.0/async/status/{key}", what)
        if b">AVAILABLE<" in status:
            return _get(session, f"{base}/1.0/async/data/{key}", what)
        if not re.search(rb">(SUBMITTED|PROCESSING)<", status):
            break
        time.sleep(_POLL_PAUSE)
    raise DataError(f"Could not download {what}: the request was queued, not served. Try later.")


def _log_in(session: requests.Session, url: str, user: str, password: str) -> None:
    page = _get(session, url, "HMD's login page").decode(errors="replace")
    field = re.search(rf"<input[^>]*{_TOKEN}[^>]*>", page)
    token = re.search(r"""value=["']([^"']+)""", field[0]) if field else None
    if not token:
        raise DataError(f"{url} has no login form that mortlib knows. Download the files by hand.")
    form = {"Email": user, "Password": password, _TOKEN: html.unescape(token[1])}
    try:
        # Not repeated, which could lock the account, nor redirected, which could pass it on.
        response = session.post(url, data=form, timeout=_TIMEOUT, allow_redirects=False)
    except requests.RequestException as error:
        raise DataError(f"Could not log in at {url} ({type(error).__name__}).") from None
    if not response.ok:
        raise DataError(f"Could not log in at {url}: the server answered {response.status_code}.")


def _hmd_data(session: requests.Session, base: str, code: str, item: str) -> bytes:
    url = f"{base}/File/GetDocument/hmd.v6/{code}/STATS/{item}"
    answer = _get(session, url, f"HMD's {item} for {code}")
    if answer.lstrip().startswith(b"<"):
        raise DataError(
            f"HMD sent a web page in place of {code}'s {item}: it did not accept the login, or has "
            "no such country. Check your e-mail address and password at mortality.org."
        )
    return answer


def _save(out: Location, files: dict[str, bytes]) -> list[Path]:
    """Check that every answer is data, then put each in place whole."""
    paths = {Path(out).expanduser() / name: content for name, content in files.items()}
    for name, path in zip(files, paths, strict=True):
        try:
            blocks = parse_file(File(name, path, (0, 0)), files[name], Options()).blocks
            tabulate_each(blocks, name)
        except DataError as error:
            raise DataError(f"The download is not usable, and was not saved. {error}") from None
    folder = next(iter(paths)).parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".download-", dir=folder) as staging:
            for path, content in paths.items():
                Path(staging, path.name).write_bytes(content)
            move_in({path: Path(staging, path.name) for path in paths}, Path(staging, "old"))
    except OSError as error:
        raise DataError(f"Could not write to {folder}: {error.strerror}.") from None
    return list(paths)
