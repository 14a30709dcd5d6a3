"""Track tables: real storms in random mixtures of layouts, and as clean tables."""

import logging
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, show
from stormswath.config import InputError
from stormswath.readers import Track, read_tracks
from tests.readers.tracks.mixtures import Mixture


def real_tracks(first_year: int = 2005, last_year: int = 2018) -> list[Track]:
    """At the synoptic hours, from every basin."""
    years = np.datetime64(str(first_year + 1)), np.datetime64(str(last_year - 1))
    tracks = read_tracks([DATA / "tracks" / "hurdat2", DATA / "tracks" / "jtwc"], years)
    whole = (t.take(t.time.astype("datetime64[m]").astype(int) % 360 == 0) for t in tracks)
    return [t for t in whole if len(t) > 7 and np.isfinite(t.max_wind_kt + t.pressure_hpa).all()]


@contextmanager
def messages() -> Iterator[list[str]]:
    """The warnings given inside the block, and its refusal if there is one."""
    said, handler = [], logging.Handler(logging.WARNING)
    handler.emit = lambda record: said.append(record.getMessage())
    (logger := logging.getLogger("stormswath")).addHandler(handler)
    try:
        yield said
    except InputError as error:
        said.append(str(error))
    finally:
        logger.removeHandler(handler)


def outcome(mixture: Mixture, folder: Path) -> tuple[str, list[str]]:
    """Whether it was read right, and if not whether a column at fault was named."""
    wrong, path = ["storm"], mixture.write(folder)
    noted: list[str] = []
    with messages() as said:
        wrong = mixture.wrong(read_tracks(path, on_summary=noted.append))
    if not wrong:
        return "right, with a warning" if said else "right", said

    # Storms are told apart by their times and places too.
    causes = {quantity: [quantity] for quantity in wrong} | {"storm": ["storm", "time", "place"]}

    def is_named(quantity: str, within: list[str]) -> bool:
        headings = (h for cause in causes[quantity] for h in mixture.at_stake[cause])
        return any(repr(" ".join(h.split())) in message for h in headings for message in within)

    if all(is_named(quantity, said) for quantity in wrong):
        return "warned of or refused, by column", said
    if all(is_named(quantity, said + noted) for quantity in wrong):
        return "the assumption is in the table's line", noted
    return "wrong in silence", said


def false_alarms(tracks: list[Track], folder: Path) -> list[str]:
    """The warnings on a clean table of each storm."""
    with messages() as said:
        for track in tracks:
            columns = (
                track.time.astype("datetime64[m]"),
                track.lat,
                track.lon,
                track.max_wind_kt,
                track.pressure_hpa,
            )
            rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
            (path := folder / "track.csv").write_text(
                "\n".join(["time,lat,lon,wind_kt,mslp", *rows])
            )
            read_tracks(path)
    return said


def main() -> None:
    tracks = real_tracks()
    with tempfile.TemporaryDirectory() as name:
        counts = Counter(outcome(Mixture(tracks, seed), Path(name))[0] for seed in range(5000))
        show("Mixtures", ["Outcome", "Tables"], counts.most_common())
        alarms = false_alarms(tracks, Path(name))
        show("Clean tables", ["Storms", "Warnings"], [[len(tracks), len(alarms)]])


if __name__ == "__main__":
    main()
