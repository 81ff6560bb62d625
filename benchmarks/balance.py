"""Time and memory of a generated BALANCE file, read by a user and fetched over loopback.

    python benchmarks/balance.py [--scale 10] [--only WORD]

`--scale` is the file's size in half-years. Each case runs in a fresh process, and memory is the
peak of that whole process, imports included.
"""

import argparse
import contextlib
import functools
import os
import tempfile
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from commands import measure
from read import HALF_YEAR, apart, write_balance

NAME = "EIA930_BALANCE_2025_Jan_Jun.csv"
FETCH = "fetch --source balance --start 2025-02-01 --end 2025-06-01 --regions"
CASES = {
    "convert": f"convert {NAME} --out out.csv",
    "fit --data": f"fit --data {NAME} --regions CAL --until 2025-03-01 --out model.json",
    "fetch, four regions": f"{FETCH} CAL,CAR,CENT,FLA --store four",
    "fetch, US48": f"{FETCH} US48 --store all",
}


class Files(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=int, default=10)
    parser.add_argument("--only", default="")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        file = Path(folder) / NAME
        apart(write_balance, file, given.scale * HALF_YEAR)
        server = ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Files, directory=folder))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        os.environ |= {"EXOGRID_EIA_FILES_URL": url, "no_proxy": "127.0.0.1"}
        print(f"| {file.stat().st_size / 1e6:.0f} MB | Processor s | Peak MB |\n|---|--:|--:|")
        for name, arguments in CASES.items():
            if given.only in name:
                _, processor, peak = measure(*arguments.split())
                print(f"| {name} | {processor:.1f} | {peak:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
