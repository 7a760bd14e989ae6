import gzip
import logging
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import pytest
from click.testing import CliRunner

import mortlib as ml
from mortlib._data.parsing import files
from mortlib._data.publishers import fetch
from mortlib._runner.cli import main

LOGIN = {"user": "reader@example.org", "password": "made-up & sécret"}
FORM = '<html><input name="__RequestVerificationToken" type="hidden" value="t0k" /></html>'
DEATHS = "/sdmx/2.1/data/demo_magec/....ES?format=SDMX-CSV"
SIZES = "/sdmx/2.1/data/demo_pjan/....ES?format=SDMX-CSV"
STATS = "/File/GetDocument/hmd.v6/ESP/STATS"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.path.startswith(STATS) and self.headers["Cookie"] != "auth=yes":
            return self.answer(302, headers={"Location": "/Account/Login"})
        faults = self.server.faults.get(self.path)
        fault, body = faults.pop(0) if faults else None, self.server.pages.get(self.path)
        if fault == "cut":
            return self.answer(200, body[:500], {"Content-Length": len(body)})
        if fault == "stall":
            return self.server.done.wait()
        return self.answer(fault or (200 if body else 404), body or "")

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        expected = {"Email": LOGIN["user"], "Password": LOGIN["password"]}
        expected["__RequestVerificationToken"] = "t0k"
        if form == {name: [value] for name, value in expected.items()}:
            return self.answer(302, headers={"Location": "/", "Set-Cookie": "auth=yes; Path=/"})
        return self.answer(200, FORM)

    def answer(self, status, body="", headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body if isinstance(body, bytes) else body.encode())

    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def pages(invented):
    return {
        DEATHS: invented.sdmx("demo_magec"),
        SIZES: invented.sdmx("demo_pjan"),
        "/Account/Login": FORM,
        f"{STATS}/Deaths_1x1.txt": invented.hmd("Deaths"),
        f"{STATS}/Exposures_1x1.txt": invented.hmd("Exposure to risk"),
    }


@pytest.fixture(autouse=True)
def server(pages, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.pages, running.faults, running.done = dict(pages), {}, threading.Event()
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        for variable in ("MORTLIB_EUROSTAT_URL", "MORTLIB_HMD_URL"):
            monkeypatch.setenv(variable, f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(fetch, "_PAUSES", (0, 0, 0))
        yield running
        running.done.set()
        running.shutdown()


def saved(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def test_eurostat_loads_after_passing_faults(server, invented, tmp_path, monkeypatch):
    monkeypatch.setattr(fetch, "_TIMEOUT", (5, 1))
    server.faults[DEATHS] = [503, "cut", "stall"]
    assert fetch.fetch_eurostat(["ESP"], tmp_path) == saved(tmp_path)
    assert (
        ml.load(tmp_path, "ESP", sex="male").deaths.at[70, 2002]
        == invented.deaths("male").at[70, 2002]
    )


def test_a_queued_request_is_collected(server, pages, tmp_path):
    server.pages |= {
        DEATHS: "<env:Body><queued><id>a-1</id><status>SUBMITTED</status></queued></env:Body>",
        "/1.0/async/status/a-1": "<ns1:status>AVAILABLE</ns1:status>",
        "/1.0/async/data/a-1": pages[DEATHS],
    }
    assert fetch.fetch_eurostat(["es"], tmp_path)[0].read_text() == pages[DEATHS]


def test_an_answer_that_is_gzipped_unannounced(server, pages, tmp_path, monkeypatch):
    packed = server.pages[DEATHS] = gzip.compress(pages[DEATHS].encode())
    assert fetch.fetch_eurostat(["ES"], tmp_path)[0].read_text() == pages[DEATHS]
    server.pages[DEATHS] = packed[:-50]
    with pytest.raises(ml.DataError, match="4 tries: the compressed answer was damaged"):
        fetch.fetch_eurostat(["ES"], tmp_path)
    server.pages[DEATHS] = packed
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2 * len(packed))
    with pytest.raises(ml.DataError, match="demo_magec for ES: unpacked, it is over the limit"):
        fetch.fetch_eurostat(["ES"], tmp_path)


@pytest.mark.parametrize(("given", "geo"), [("France", "FR"), ("FRATNP", "FR"), ("fx", "FX")])
def test_france_is_the_series_that_is_current(server, pages, tmp_path, given, geo):
    for path in (DEATHS, SIZES):
        server.pages[path.replace(".ES", f".{geo}")] = pages[path].replace(",ES,", f",{geo},")
    assert fetch.fetch_eurostat([given], tmp_path)[0].name == f"demo_magec_{geo}.csv"


def test_a_failure_leaves_the_last_good_files(server, tmp_path):
    before = {path: path.read_bytes() for path in fetch.fetch_eurostat(["ES"], tmp_path)}
    server.pages[DEATHS] = server.pages[DEATHS].replace("23:00", "11:00")
    server.faults[SIZES] = ["cut"] * 4
    with pytest.raises(ml.DataError, match="demo_pjan for ES in 4 tries"):
        fetch.fetch_eurostat(["ES"], tmp_path)
    server.pages[SIZES] = "<html>Sorry</html>"
    with pytest.raises(ml.DataError, match="not saved.*web page"):
        fetch.fetch_eurostat(["ES"], tmp_path)
    assert {path: path.read_bytes() for path in saved(tmp_path)} == before


@pytest.mark.parametrize(("code", "message"), [("XX", "404.*code"), ("E S", "not one of")])
def test_an_unknown_country(tmp_path, code, message):
    with pytest.raises(ml.DataError, match=message):
        fetch.fetch_eurostat([code], tmp_path)


def test_hmd_loads_and_the_login_is_kept_nowhere(invented, tmp_path, caplog, capsys):
    with caplog.at_level(logging.DEBUG):
        assert fetch.fetch_hmd(["ESP"], tmp_path, **LOGIN) == saved(tmp_path)
    invented.assert_is(ml.load(tmp_path, "ESP", sex="female"), "female")
    kept = caplog.text + str(capsys.readouterr()) + "".join(p.read_text() for p in saved(tmp_path))
    assert "POST /Account/Login" in kept and "made-up" not in kept and "example.org" not in kept


def test_a_wrong_password_saves_nothing(tmp_path):
    with pytest.raises(ml.DataError, match="did not accept the login") as error:
        fetch.fetch_hmd(["ESP"], tmp_path, user=LOGIN["user"], password="mistyped")
    assert "mistyped" not in str(error.value) and not saved(tmp_path)


def test_a_login_needs_https(tmp_path):
    with pytest.raises(ml.DataError, match="only sent over https"):
        fetch.fetch_hmd(["ESP"], tmp_path, base_url="no-scheme", **LOGIN)


@pytest.mark.parametrize("asked", [True, False], ids=["prompt", "environment"])
def test_the_command_takes_the_login_and_never_shows_the_password(tmp_path, asked):
    variables = {f"HMD_{name.upper()}": None if asked else text for name, text in LOGIN.items()}
    typed = "\n".join(LOGIN.values()) + "\n" if asked else ""
    arguments = ["fetch", "hmd", "ESP", "--out", str(tmp_path)]
    result = CliRunner().invoke(main, arguments, input=typed, env=variables)
    assert result.exit_code == 0 and LOGIN["password"] not in result.output
    assert ml.populations(tmp_path) == ["ESP"]


def test_check_describes_a_download_and_fails_once_it_is_damaged(tmp_path):
    def mortlib(*arguments):
        return CliRunner().invoke(main, [*arguments, str(tmp_path)])

    assert mortlib("fetch", "eurostat", "ES", "--out").exit_code == 0
    sound = mortlib("check")
    assert sound.exit_code == 0 and "ages 0-100+; years 2001-2003" in sound.output
    saved(tmp_path)[0].write_text(FORM)
    damaged = mortlib("check")
    assert damaged.exit_code == 1 and "web page" in damaged.output
