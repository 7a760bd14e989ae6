"""A stand-in for Eurostat's service, on loopback, with the coverage that the real one has."""

import contextlib
import gzip
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import mortlib as ml

#: HMD's code, the first year of deaths by age, and the last year with populations to 85+ only.
COVERAGE = {"ES": ("ESP", 1975, 1980), "NL": ("NLD", 1985, 0)}
HEADING = "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"


def reply(source, dataset, geo):
    """SDMX-CSV made from the counts in `source`, whose last age is open."""
    code, first, grouped_until = COVERAGE[geo]
    lines = []
    for letter, sex in (("F", "female"), ("M", "male")):
        data = ml.load(source, code, sex=sex)
        frame = data.deaths.loc[:, first:] if dataset == "demo_magec" else _on_1_january(data)
        start = f"ESTAT:{dataset.upper()}(1.0),01/02/25 23:00:00,A,NR,{letter}"
        for year, counts in frame.round().items():
            top = (
                85 if dataset == "demo_pjan" and year <= grouped_until else min(100, data.ages[-1])
            )
            values = {f"Y{age}" if age else "Y_LT1": n for age, n in counts.iloc[:top].items()}
            values |= {"Y_OPEN": counts.iloc[top:].sum(), "UNK": 0, "TOTAL": counts.sum()}
            lines += [f"{start},{age},{geo},{year},{n:.0f},\n" for age, n in values.items()]
    return HEADING + "".join(sorted(lines))


def _on_1_january(data):
    """Half-way between the exposures of the years on either side."""
    exposures = data.exposures.loc[:, 1970:]
    both = exposures.reindex(columns=[*exposures.columns, data.years[-1] + 1]).ffill(axis=1)
    return (both + both.shift(axis=1).bfill(axis=1)) / 2


@contextlib.contextmanager
def serving(source=None):
    """Yield the service's address. Like Eurostat's large replies, these are gzipped unannounced."""

    class Replies(BaseHTTPRequestHandler):
        def do_GET(self):
            asked = re.fullmatch(r"/sdmx/2.1/data/(\w+)/\.{4}(ES|NL)\?format=SDMX-CSV", self.path)
            body = gzip.compress(reply(source, *asked.groups()).encode(), 1) if asked else b""
            self.send_response(200 if asked else 404)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Replies) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
