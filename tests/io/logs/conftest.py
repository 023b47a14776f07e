import re

import pytest

from gridrisk.io.logs.reading import ImportOptions, read_log


@pytest.fixture
def read(write, case24):
    """Import lists for 14 May 2023. In their text, ``@5`` stands for 05:00 on that day."""

    def read(*texts, case=case24, names=None, **options):
        def spelt(text):
            return re.sub(r"@(\d+)", lambda hour: f"2023-05-14 {int(hour[1]):02}:00", text)

        paths = [
            write(spelt(text), f"list{n}.csv") if isinstance(text, str) else text
            for n, text in enumerate(texts)
        ]
        window = {"start": "2023-05-14", "end": "2023-05-15"}
        names = names and write(names, "names.csv")
        return read_log(paths, case, ImportOptions(names, **window | options))

    return read


@pytest.fixture
def hours(read):
    """Each outage as its 1-based element, the hour it began and the hour it ended."""
    return lambda *texts, **options: [
        (element + 1, first, stop)
        for element, first, stop in read(*texts, **options).spans().tolist()
    ]


@pytest.fixture
def said(read):
    return lambda *texts, **options: "\n".join(read(*texts, **options).warnings)
