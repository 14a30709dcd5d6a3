"""Reading the tracks, and making sure that they hold the storms that were asked for."""

import logging
from collections.abc import Callable, Sequence

import numpy as np

from stormswath.config.errors import InputError, SettingsError, suggestion
from stormswath.config.settings import Settings
from stormswath.pipeline.batch.finding.index import Granule
from stormswath.pipeline.batch.finding.request import Request
from stormswath.readers.files import noaa
from stormswath.readers.swath import Period
from stormswath.readers.track import Track
from stormswath.readers.tracks import read_tracks
from stormswath.readers.tracks.wanted import Wanted, season

log = logging.getLogger(__name__)

_MOST_SUGGESTED = 40


def read_storms(
    request: Request,
    granules: Sequence[Granule],
    settings: Settings,
    on_error: Callable[[InputError], None],
) -> list[Track]:
    """All that were read, wanted or not. Other years are read only if a storm is missing."""
    for period in dict.fromkeys((_years(request, granules), None)):
        errors: list[InputError] = []
        storms = read_tracks(
            request.tracks,
            period,
            settings=settings,
            on_error=errors.append,
            storms=request.storms,
            on_summary=log.info,
        )
        for error in errors:
            on_error(error)
        unknown = [wanted for wanted in request.wanted if not any(map(wanted.matches, storms))]
        if not unknown or (errors and not storms):
            for wanted in request.wanted:
                _check_shared(wanted, storms, request)
            return storms
    raise SettingsError(
        f"no storm {unknown[0].text} in the track files; {_hint(unknown[0], storms)}"
    )


def _years(request: Request, granules: Sequence[Granule]) -> Period | None:
    times = [time for g in granules if g.outline for time in g.outline.time[[0, -1]]]
    if request.archives:
        seasons = [wanted.season for wanted in request.wanted]
        times = [np.datetime64(str(year)) for year in seasons] if all(seasons) else []
    return request.period or ((min(times), max(times)) if times else None)


def _check_shared(wanted: Wanted, storms: Sequence[Track], request: Request) -> None:
    """The user's own swaths decide between storms of one name. An archive has them all."""
    begins = noaa.first_day(request.archives)
    alike = [s for s in storms if wanted.matches(s) and s.time[-1] >= begins and request.lives([s])]
    if len(alike) > 1 and wanted.text not in {storm.id for storm in alike}:
        shared = f"{len(alike)} storms are called {wanted.text}: {_listed(alike)}"
        if request.archives:
            example = f"{wanted.name.title()} {season(alike[-1])}"
            raise SettingsError(
                f"{shared}. Give its id{f', or write {example!r}' * (not wanted.season)}"
            )
        log.info("%s; each is looked for", shared)


def _hint(wanted: Wanted, storms: Sequence[Track]) -> str:
    if namesakes := [storm for storm in storms if storm.name.upper() == wanted.name]:
        return f"there is {_listed(namesakes)}"
    of_season = [storm for storm in storms if wanted.season in (None, season(storm))]
    known = {label.upper() for storm in of_season or storms for label in (storm.id, storm.name)}
    hint = suggestion(wanted.name, known)
    return (
        hint
        if hint.endswith("?") or len(known) < _MOST_SUGGESTED
        else "`stormswath tracks` lists them"
    )


def _listed(storms: Sequence[Track]) -> str:
    return ", ".join(f"{storm.id} ({str(storm.time[0])[:7]})" for storm in storms)
