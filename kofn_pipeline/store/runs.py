"""The record of every run."""

import json
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from ..errors import describe
from .disk import is_locked, locked, store_faults, write_whole
from .layout import Layout, names_in
from .manifest import FORMAT_VERSION, json_safe, now


class RunRecord:
    def __init__(self, layout: Layout, scenarios: Sequence[str]) -> None:
        self.id = f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}-{secrets.token_hex(2)}"
        self._layout = layout
        self._body: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "run": self.id,
            "status": "running",
            "started": now(),
            "finished": None,
            "scenarios": list(scenarios),
            "studies": [],
            "checks": [],
            "error": None,
        }

    def update(self, **changes: Any) -> None:
        self._body |= changes
        with store_faults(self._layout.root):
            content = json.dumps(json_safe(self._body), indent=1).encode()
            write_whole(self._layout.runs / f"{self.id}.json", content)

    def finish(self, status: str, **changes: Any) -> None:
        self.update(status=status, finished=now(), **changes)


@contextmanager
def recording(layout: Layout, scenarios: Sequence[str]) -> Iterator[RunRecord]:
    """A record that says "running". If its lock is then found free, the run was killed."""
    record = RunRecord(layout, scenarios)
    lock = layout.run_lock(record.id)
    with store_faults(layout.root), locked(lock):
        try:
            record.update()
            yield record
        except BaseException as error:
            # The first fault is the one to report, and a full disk may refuse this record too.
            with suppress(Exception):
                if isinstance(error, KeyboardInterrupt):
                    record.finish("interrupted")
                else:
                    record.finish("failed", error=describe(error))
            raise
        finally:
            lock.unlink(missing_ok=True)


def read_runs(layout: Layout) -> list[dict[str, Any]]:
    """Oldest first."""
    return [_read(layout, name[:-5]) for name in names_in(layout.runs) if name.endswith(".json")]


def _read(layout: Layout, run: str) -> dict[str, Any]:
    alive = is_locked(layout.run_lock(run))
    blank: dict[str, Any] = {
        "run": run,
        "started": None,
        "finished": None,
        "scenarios": [],
        "studies": [],
        "checks": [],
    }
    try:
        body = blank | json.loads((layout.runs / f"{run}.json").read_bytes())
        if body["status"] == "running" and not alive and not is_locked(layout.run_lock(run)):
            body |= {
                "status": "interrupted",
                "error": "the process was killed, or the machine stopped",
            }
    except (OSError, ValueError, KeyError, TypeError):
        return blank | {"status": "unreadable", "error": "the record is damaged"}
    return body
