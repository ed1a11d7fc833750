"""How a command's time limit, and the 5 s by which it may overrun, are shared among its stages."""

import math
import time

# Seconds past the limit at which each stage is ended. The program's own start and exit take the rest.
_WORK, _WORK_BEFORE_REPORTS, _FULL_REPORT, _SHORT_REPORT, _ALL = 3.4, 2.0, 2.6, 4.1, 4.4
# A report's runs and typesetting take some seconds, so the search leaves it a share of the limit.
_REPORTS_SHARE, _REPORTS_MOST = 0.25, 12.0
_LOADED = time.monotonic()
_began: float | None = None


def count_from_the_start() -> None:
    """For a process that runs one command. On a busy computer, loading the command line alone can take a second."""
    global _began
    _began = _LOADED


class Timetable:
    """Each property is in seconds from now, and None if there is no limit. The command refuses a bad one."""

    def __init__(self, limit: float | None, reports: bool) -> None:
        self._limit, self._reports = limit, reports
        began = time.monotonic() if _began is None else _began
        self._end = began + limit if limit is not None and 0 <= limit < math.inf else None

    @property
    def search(self) -> float | None:
        """The limit that the command's function is given."""
        if self._limit is None or self._end is None or not self._reports:
            return self._limit
        return self._limit - min(_REPORTS_SHARE * self._limit, _REPORTS_MOST)

    @property
    def work(self) -> float | None:
        return self._left(_WORK_BEFORE_REPORTS if self._reports else _WORK)

    @property
    def full_report(self) -> float | None:
        return self._left(_FULL_REPORT)

    @property
    def short_report(self) -> float | None:
        return self._left(_SHORT_REPORT)

    @property
    def last_moment(self) -> float | None:
        """By `time.monotonic`."""
        return None if self._end is None else self._end + _ALL

    def _left(self, past: float) -> float | None:
        return None if self._end is None else max(0.0, self._end + past - time.monotonic())
