"""Feed the file reader arbitrary bytes: `python scripts/fuzz_reader.py -max_total_time=600`.

It needs `atheris`. Anything but pinv's own errors stops it.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pinv.sources"]):
    from pinv.errors import PinvError
    from pinv.sources.files import Request, read_data
    from pinv.sources.histograms import bin_points
    from pinv.sources.points import check_points

REQUESTS = (
    Request({"x": None, "y": None}, None, None, True),
    Request({"x": "a", "y": "b"}, ",", None, False),
    Request({"x": 0, "y": 1}, None, 1, True),
    Request({"low": 0, "high": 1, "y": None}, None, None, True),
    Request({"x": None, "y": None}, None, None, False, discrete=True),
)
SEEDS = (
    "Title\na,b\n1,2\n3.5,4e0\n5,\nEnd\n",
    '# note\n"a\n";"b"\n1nm;2,5\n3nm;1\n\na;b\n1;1\n2;1\n',
    "Age,n\nTotal,9\n<1,2\n1-4,3\n5 to 9,1\n10+,3\n",
    "$DATA:\n0 2\n5\n7\n1\n$ROI:\n0\n",
    "the 4\n1990 3\nof 2\nsum 9\n",
    "a 1 2 3\nb 4 5 6\n",
    "|a|b|\n|double|double|\n 1 2\n 3 4\n",
)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, corpus = Path(folder, "input"), Path(folder, "corpus")
        corpus.mkdir()
        for number, seed in enumerate(SEEDS):
            (corpus / str(number)).write_text(seed)

        def read(data: bytes) -> None:
            path.write_bytes(data)
            for request in REQUESTS:
                with contextlib.suppress(PinvError):
                    columns, place, *_ = read_data(path, request)
                    if len(columns) == 3:
                        bin_points(*columns, True, "zero", place)
                    elif columns:
                        check_points(*columns, "linear", place, "zero", sort=True)

        atheris.Setup([*sys.argv, str(corpus)], read)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
