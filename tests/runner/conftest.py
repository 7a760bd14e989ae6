import contextlib
import csv
import functools
import http.server
import math
import shutil
import threading
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner

from mortlib._runner.cli import main

MARKUP_NAME = "<b>x</b> {ref}"
# Not by routing requests through the test, which would turn off the browser's cache.
OFFLINE = [
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Chromium would start two processes for the address bar of each window, though none is shown.
LEAN = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,WebUIReloadButton,"
    "PreloadTopChromeWebUI,SpareRendererForSitePerProcess,RenderDocument,PaintHolding,"
    "Translate,OptimizationHints,MediaRouter",
]


@pytest.fixture(scope="session")
def command():
    """Run `mortlib` in a folder, and check its exit status. Returns what it printed."""

    def run(folder, *arguments, status=0, **options):
        with contextlib.chdir(folder):
            result = CliRunner().invoke(
                main, list(map(str, arguments)), catch_exceptions=False, **options
            )
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        return result.output

    return run


@pytest.fixture(scope="session")
def new_book(tmp_path_factory, command):
    """Make a copy of the book with two small chapters, and with data in `mis datos`."""

    def make():
        parent = tmp_path_factory.mktemp("book")
        command(parent, "init", "año uno")
        root = parent / "año uno"
        shutil.rmtree(root / "notebooks")
        shutil.rmtree(root / "book/chapters", ignore_errors=True)
        shutil.copytree(Path(__file__).parent / "small_book", root, dirs_exist_ok=True)
        (root / "mis datos").mkdir()
        _write_data(root / "mis datos/several.csv", ["ESP", "NO", "007", MARKUP_NAME])
        _write_data(root / "one.csv", [MARKUP_NAME])
        return root

    return make


@pytest.fixture
def book(new_book):
    return new_book()


def _write_data(path, populations):
    """Gompertz mortality, higher for each later population."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["population", "year", "age", "sex", "deaths", "exposure"])
        for level, population in enumerate(populations, 2):
            for year in (2014, 2015):
                for age in range(101):
                    deaths = round(level * math.exp((0.1 - (year - 2014) / 500) * age)) + 20
                    writer.writerow([population, year, age, "female", deaths, 200_000])


@pytest.fixture(scope="session")
def snapshot():
    """Every file in a folder, with its content."""
    return lambda folder: {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="session")
def soup():
    return lambda path: BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on the path")
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=chromium, args=OFFLINE + LEAN)
        except Error as error:
            pytest.skip(f"chromium does not start: {error.message.splitlines()[0]}")
        yield launched
        launched.close()


class _QuietFiles(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def end_headers(self):
        # Or the browser asks again, on every page, for each script of a site that is this new.
        self.send_header("Cache-Control", "max-age=3600")
        super().end_headers()


class Visitor:
    """A reader of a site that is served on loopback, who notes all that goes wrong."""

    def __init__(self, page, site, origin):
        self.page, self.site, self.origin, self.problems = page, site, origin, []
        page.on("pageerror", self._note)
        page.on("console", lambda message: message.type == "error" and self._note(message.text))
        page.on("request", self._note_if_foreign)
        self._read = functools.cache(Path.read_bytes)

    def _note(self, problem):
        self.problems.append(f"{self.page.url}: {problem}")

    def _note_if_foreign(self, request):
        if not request.url.startswith((f"{self.origin}/", "data:", "blob:")):
            self._note(f"request to {request.url}")

    def open(self, name):
        self.page.goto(f"{self.origin}/{name}")
        self.page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return self.page

    def inspect(self, name, use):
        """Open a page, and note missing images, raw formulas, overflow and broken links."""
        page = self.open(name)
        for problem in page.evaluate(_INSPECT):
            self._note(problem)
        links = {urljoin(f"{self.origin}/{name}", one) for one in page.evaluate(_LINKS)}
        use(name, page)
        for link in links:
            if link.startswith(self.origin):
                address = urlsplit(link)
                target = self.site / unquote(address.path).lstrip("/")
                anchor = f'id="{unquote(address.fragment)}"'.encode() if address.fragment else b""
                if not target.is_file() or anchor not in self._read(target):
                    self.problems.append(f"{name}: broken link {link}")

    def inspect_all(self, use=lambda name, page: None):
        """Inspect each page but the redirects and the search, and return the problems.

        `use` is given each page while it is open, as opening one takes seconds.
        """
        paths = sorted(self.site.rglob("*.html"))
        pages = [path for path in paths if b"<article" in path.read_bytes()]
        pages = [path for path in pages if "_static" not in path.parts]
        assert pages
        for path in pages:
            self.inspect(path.relative_to(self.site).as_posix(), use)
        return self.problems


_LINKS = """[...document.querySelectorAll("a[href], link[href], [src]")]
  .map((one) => one.getAttribute("href") ?? one.getAttribute("src"))
  .filter((address) => !address.startsWith("data:"))"""
_INSPECT = r"""() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const prose = document.querySelector("article").cloneNode(true);
  prose.querySelectorAll("pre, code, script, .math, .cell_output").forEach((one) => one.remove());
  return [
    ...all("img").filter((one) => !one.naturalWidth).map((one) => `missing image ${one.src}`),
    ...all("article img").filter((one) => !one.alt).map((one) => `no alt text on ${one.src}`),
    ...all(".math")
      .filter((one) => !one.querySelector("mjx-container"))
      .map((one) => `unrendered formula ${one.textContent}`),
    ...all("mjx-merror, mjx-mtext[style*='red']").map((one) => `bad formula ${one.textContent}`),
    ...(prose.textContent.match(/\$\$|\\[a-z]{2,}/g) ?? []).map((raw) => `raw TeX ${raw}`),
    ...all(".mortlib-slider").filter((one) => !one.querySelector("svg")).map(() => "empty slider"),
    ...all(".output.stderr").map((one) => `warning on the page: ${one.textContent}`),
    ...(document.documentElement.scrollWidth > innerWidth ? ["wider than the screen"] : []),
  ];
}"""


@pytest.fixture
def visit(browser):
    """Serve a site, and return a visitor of it with a phone."""
    with contextlib.ExitStack() as stack:

        def start(site):
            handler = functools.partial(_QuietFiles, directory=site)
            server = stack.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
            threading.Thread(target=server.serve_forever, daemon=True).start()
            stack.callback(server.shutdown)
            page = browser.new_page(viewport={"width": 390, "height": 844})
            page.set_default_timeout(60_000)
            stack.callback(page.close)
            return Visitor(page, site, f"http://127.0.0.1:{server.server_port}")

        yield start
