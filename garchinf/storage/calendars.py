"""Time zones and frequencies as plain values."""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from garchinf.exceptions import DataWarning, warn


def zone(tz: datetime.tzinfo | None) -> Any:
    """Return a zone's name, or its fixed distance from UTC; itself if it has neither."""
    if tz is None:
        return None
    if found := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?([^/].*)'\)", repr(tz)):
        return found[1]  # dateutil's zones do not work with every pandas, but their names do
    if name := getattr(tz, "key", None) or getattr(tz, "zone", None):  # zoneinfo, pytz
        return str(name)
    distance = tz.utcoffset(None)
    return tz if distance is None else distance


def offset(freq: Any) -> dict[str, Any] | None:
    """Return a frequency by its class, since names such as ``"M"`` change their meaning."""
    if freq is None:
        return None
    known = (cls for cls in type(freq).__mro__ if getattr(pd.offsets, cls.__name__, None) is cls)
    # A calendar is made again from the holidays and the weekmask.
    options = {key: value for key, value in freq.kwds.items() if key != "calendar"}
    if (calendar := freq.kwds.get("calendar")) is not None:
        options["holidays"], text = calendar.holidays, options.get("weekmask")
        if not isinstance(text, str) or any(np.busdaycalendar(text).weekmask != calendar.weekmask):
            options["weekmask"] = "".join(str(int(day)) for day in calendar.weekmask)
    if hasattr(day := options.get("weekday", 0), "weekday"):  # dateutil's MO(2) and the like
        options["weekday"] = [day.weekday, day.n]
    return {"class": next(known).__name__, "n": freq.n, "normalize": freq.normalize, **options}


def _frequency(plain: dict[str, Any]) -> Any:
    options = dict(plain)
    cls = getattr(pd.offsets, options.pop("class"))
    if options.get("holidays") is not None:
        options["holidays"] = list(options["holidays"])
    if isinstance(options.get("weekday"), list):
        from dateutil.relativedelta import weekday

        options["weekday"] = weekday(*options["weekday"])
    return cls(**options)


def times(name: Any, ticks: Any, tz: Any, freq: dict[str, Any] | None) -> pd.Index:
    """Return dates or durations. With a zone, the ticks are in UTC."""
    index = pd.Index(ticks, name=name)
    if tz is not None:
        zone = datetime.timezone(tz) if isinstance(tz, datetime.timedelta) else tz
        index = index.tz_localize("UTC").tz_convert(zone)
    if freq is not None:
        try:
            index.freq = _frequency(freq)
        except (AttributeError, TypeError, ValueError) as error:
            warn(
                f"The saved dates come back without their frequency, {freq['class']}, which this "
                f"pandas does not accept for them: {error}. Pass index= to date a forecast.",
                DataWarning,
            )
    return index


def periods(name: Any, ordinals: Any, freq: dict[str, Any]) -> pd.Index:
    """Return periods."""
    dtype = pd.PeriodDtype(_frequency(freq))
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=dtype), name=name)
