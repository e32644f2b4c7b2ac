"""Reads a record: finished, cut short, or still being written."""

import itertools
import json
import sqlite3
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from dadta.dosing import Dose
from dadta.errors import DadtaError
from dadta.record import version_1
from dadta.record.asked import Asked
from dadta.record.database import Database
from dadta.record.deliveries import REWARD_KINDS, Delivery, Meter, total_dose
from dadta.record.flags import Flags
from dadta.record.header import EegHeader, Header, NirsHeader
from dadta.record.result import LATE, OF_THE_DECISION, Choice, Result
from dadta.record.rows import DecisionRow, EventRow, GapRow, MeaningRow, PlanRow, ResumptionRow, Row
from dadta.record.sample_clock import SampleClock

Signal = Literal["nirs", "eeg"]
SAMPLE_TYPES = {"nirs": "<f8", "eeg": "<f4"}

_Row = TypeVar("_Row", bound=Row)
_SINCE_VERSION: dict[type[Row], int] = {ResumptionRow: 2, MeaningRow: 4}
_EVENTS = f"SELECT {', '.join(EventRow._fields)} FROM events"


class Record(Database):
    """An open record. Use it in a `with`, or close it."""

    @cached_property
    def meta(self) -> dict[str, Any]:
        """The header as it is stored, by key."""
        return {key: json.loads(value) for key, value in self.rows("SELECT key, value FROM meta")}

    @cached_property
    def header(self) -> Header:
        """Whose session it is, when it began, and with what."""
        try:
            lacking = {} if "played_back" in self.meta else version_1.infer_meta(self, self.meta)
            return Header.from_meta({**self.meta, **lacking})
        except (KeyError, TypeError, ValueError) as error:
            raise DadtaError(f"{self.path} has a damaged header: {error}. Copy it again.") from None

    @property
    def started(self) -> datetime:
        """When the session began, in the time zone that it ran in."""
        return self.header.started

    def read(self, kind: type[_Row]) -> list[_Row]:
        """Every row of one table, in the order in which they were added."""
        if kind in _SINCE_VERSION and self.version < _SINCE_VERSION[kind]:
            return []
        order = "host_us" if kind.table == "boots" else "rowid"  # a boot's key is random
        return self._typed(kind, self.rows(f"SELECT * FROM {kind.table} ORDER BY {order}"))

    @staticmethod
    def _typed(kind: type[_Row], rows: list[sqlite3.Row]) -> list[_Row]:
        return [
            kind(**row | {k: json.loads(row[k] or "null") for k in kind.json_columns if k in row})
            for row in map(dict, rows)
        ]

    def count(self, kind: type[Row]) -> int:
        """How many rows one table has."""
        return int(self.value(f"SELECT count(*) FROM {kind.table}"))

    def results(self, block: int | None = None) -> list[Result]:
        """The trials of one block, or of all, in order."""
        query = (
            "SELECT decisions.* FROM decisions JOIN trials ON trial = id "
            "WHERE block = coalesce(?, block)"
        )
        decisions = {row.trial: row for row in self._typed(DecisionRow, self.rows(query, block))}
        results = []
        query = "SELECT * FROM trials WHERE block = coalesce(?, block) ORDER BY id"
        for row in map(dict, self.rows(query, block)):
            conditions = json.loads(row["conditions"])
            if "flags" in row:
                flags = Flags(**json.loads(row["flags"]))
            else:
                conditions, flags = version_1.split_flags(conditions)
            row |= {"finished": bool(row["finished"]), "conditions": conditions, "flags": flags}
            row["choices"] = tuple(Choice(**each) for each in json.loads(row.get("choices", "[]")))
            if row.get("asked"):
                row["asked"] = Asked(**json.loads(row["asked"]))
            if decision := decisions.get(row["id"]):
                row |= {name: getattr(decision, name) for name in OF_THE_DECISION}
            elif row["decision"]:  # the trial ended before its window was classified
                row["reason"] = LATE
            results.append(Result(**row))
        return results

    @property
    def finished_trials(self) -> int:
        """How many trials ran to their ends."""
        return int(self.value("SELECT count(*) FROM trials WHERE finished"))

    def open_plans(self, block: int) -> list[PlanRow]:
        """The trials of a block that were planned after the last one that has a result."""
        query = (
            "SELECT * FROM plans WHERE block = ? AND id > (SELECT coalesce(max(id), 0) FROM trials)"
        )
        return self._typed(PlanRow, self.rows(query, block))

    def events(self, *kinds: str, block: int | None = None) -> list[EventRow]:
        """This session's events in order: of some kinds or all, and of one block or all."""
        query = f"{_EVENTS} WHERE block = coalesce(?, block)"
        if kinds:
            query += f" AND kind IN ({', '.join('?' * len(kinds))})"
        return list(map(EventRow._make, self.rows(f"{query} ORDER BY id", block, *kinds)))

    def events_from_trial(self, trial: int) -> list[EventRow]:
        """The events of the trial with this id, and of those after it."""
        return list(
            map(EventRow._make, self.rows(f"{_EVENTS} WHERE trial >= ? ORDER BY id", trial))
        )

    def count_events(self, kind: str | None = None, block: int | None = None) -> int:
        """How many events this session has: of one kind or all, and of one block or all."""
        query = "SELECT count(*) FROM events WHERE block = coalesce(?, block)"
        return int(self.value(f"{query} AND kind = coalesce(?, kind)", block, kind))

    @property
    def events_of_others(self) -> int:
        """How many events an earlier session had left on the board."""
        return int(self.value("SELECT count(*) FROM events WHERE block IS NULL"))

    @property
    def events_skipped(self) -> int:
        """How many of the board's sequence numbers are missing before its last."""
        query = "SELECT boot, count(DISTINCT sequence) FROM events GROUP BY boot"
        skipped = sum((self.next_sequence(boot) or 0) - count for boot, count in self.rows(query))
        return skipped - (self._of_sensors("SELECT sum(length(samples)) / 8 FROM sensors") or 0)

    def _of_sensors(self, query: str, *arguments: object) -> Any:
        return self.value(query, *arguments) if self.version >= 3 else None

    def sensor_samples(self, name: str) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The times of a sensor's samples on the session's clock, and their raw values."""
        query = "SELECT host_us, samples FROM sensors WHERE name = ? ORDER BY rowid"
        runs = [
            np.frombuffer(samples, "<i4").reshape(-1, 2).astype(np.int64) + np.array([host_us, 0])
            for host_us, samples in self.rows(query, name)
        ]
        times_us, values = np.concatenate([np.empty((0, 2), np.int64), *runs]).T
        return np.maximum.accumulate(times_us), values

    def running_spans(self) -> list[tuple[int, int]]:
        """From each start of the board to its halt; or, if none was logged, its last event."""
        marks = self.rows(
            "SELECT id, kind, boot, host_us FROM events "
            "WHERE kind IN ('started', 'halted') AND block IS NOT NULL ORDER BY id"
        )
        spans = []
        for mark, after in itertools.zip_longest(marks, marks[1:]):
            if mark["kind"] == "started":
                halted = after and (after["kind"], after["boot"]) == ("halted", mark["boot"])
                last = after["id"] - (not halted) if after else 2**62
                query = (
                    "SELECT host_us FROM events WHERE id <= ? AND boot = ? ORDER BY id DESC LIMIT 1"
                )
                spans.append((mark["host_us"], self.value(query, last, mark["boot"])))
        return spans

    @property
    def events_lost(self) -> int:
        """How many events are known to be lost. A reset may have taken more: see `gaps`."""
        return sum(gap.events_lost for gap in self.read(GapRow))

    @property
    def gaps(self) -> int:
        """How many places there are where events may be missing."""
        return self.count(GapRow)

    @property
    def presses(self) -> int:
        """How many times any input was pressed."""
        return self.count_events("press")

    def _reward_output_events(self, *kinds: str, block: int | None = None) -> list[EventRow]:
        outputs = self.header.outputs_of("reward")
        marks = [", ".join("?" * len(some)) for some in (kinds, outputs)]
        query = f"{_EVENTS} WHERE block = coalesce(?, block) AND kind IN ({marks[0]})"
        query += f" AND name IN ({marks[1]}) ORDER BY id"
        return list(map(EventRow._make, self.rows(query, block, *kinds, *outputs)))

    def reward_events(self, block: int | None = None) -> list[EventRow]:
        """Each reward as it began. Its `value` is 1 if it was given by hand."""
        return self._reward_output_events(*REWARD_KINDS, block=block)

    def deliveries(self) -> list[Delivery]:
        """Each opening of a feeder or a valve, with the time for which it was open."""
        meter, events = (
            Meter(self.header.rig),
            self._reward_output_events(*REWARD_KINDS, "output_off"),
        )
        over = [delivery for event in events if (delivery := meter.take(event, event.trial))]
        return sorted([*over, *meter.abandon()], key=lambda delivery: delivery.host_us)

    @property
    def rewards_by_output(self) -> dict[str, int]:
        """How many rewards each feeder or valve gave."""
        names = [event.name for event in self.reward_events()]
        return {name: names.count(name) for name in sorted(set(names))}

    @property
    def rewards(self) -> int:
        """How many rewards were given, by trials and by hand."""
        return len(self.reward_events())

    @property
    def left_to_give(self) -> Dose:
        """What the session's own ceiling still allows."""
        hidden = [Meter(self.header.rig).hidden_by_a_gap] * self.gaps
        return self.header.own_ceiling - sum(hidden, total_dose(self.deliveries()))

    @property
    def last_boot(self) -> int | None:
        """The board's latest start that the record knows of."""
        boot: int | None = self.value("SELECT boot FROM boots ORDER BY host_us DESC")
        return boot

    def next_sequence(self, boot: int) -> int | None:
        """The number of the first event of that boot that the record lacks; None if it has none."""
        lasts = (
            self.value("SELECT max(sequence) FROM events WHERE boot = ?", boot),
            self._of_sensors("SELECT max(last_sequence) FROM sensors WHERE boot = ?", boot),
        )
        return max((int(last) + 1 for last in lasts if last is not None), default=None)

    @cached_property
    def first_host_us(self) -> int:
        """The time on the session's clock at which it began."""
        return int(self.value("SELECT min(host_us) FROM boots") or 0)

    @property
    def last_host_us(self) -> int:
        """The latest time of anything in the record."""
        tables = ("events", "nirs", "eeg", "health", "boots", "notes")
        times = [self.value(f"SELECT max(host_us) FROM {table}") for table in tables]
        times.append(self._of_sensors("SELECT max(host_us) FROM sensors"))
        return int(max(time_us or 0 for time_us in times))

    @property
    def last_event_us(self) -> int:
        """The time of the last event or gap. It is quick to find, however long the record."""
        times = (
            self.value(f"SELECT host_us FROM {table} ORDER BY rowid DESC LIMIT 1")
            for table in ("events", "gaps")
        )
        return int(max(time_us or 0 for time_us in times))

    @cached_property
    def _parts(self) -> list[tuple[int, datetime]]:
        """When the session began and each time that it was resumed, on both clocks."""
        later = [(r.host_us, datetime.fromisoformat(r.started)) for r in self.read(ResumptionRow)]
        return [(self.first_host_us, self.started), *later]

    def day_at(self, host_us: int) -> date:
        """The date of a time on the session's clock.

        A simulated board's clock can outrun the calendar, so there it is the day on which the
        session began or was last resumed.
        """
        began_us, began = [self._parts[0], *(p for p in self._parts if p[0] <= host_us)][-1]
        if self.header.board_kind == "real":
            began += timedelta(microseconds=max(0, host_us - began_us))
        return began.date()

    def _about(self, signal: Signal) -> NirsHeader | EegHeader:
        about = self.header.eeg if signal == "eeg" else self.header.stream
        assert about is not None, "it has samples, so it says what they are"
        return about

    def _samples(self, signal: Signal, rows: list[sqlite3.Row]) -> NDArray[np.float64]:
        about = self._about(signal)
        channels = about.channels if isinstance(about, EegHeader) else about.montage["channels"]
        values = np.frombuffer(b"".join(row["samples"] for row in rows), SAMPLE_TYPES[signal])
        return values.reshape(-1, len(channels)).astype(float)

    def sample_blocks(self, signal: Signal = "nirs") -> Iterator[NDArray[np.float64]]:
        """The raw NIRS or EEG in pieces, each samples x channels."""
        query = f"SELECT * FROM {signal} WHERE first_sample > ? ORDER BY first_sample LIMIT 1000"
        after = -1
        while rows := self.rows(query, after):
            after = rows[-1]["first_sample"]
            yield self._samples(signal, rows)

    def count_samples(self, signal: Signal = "nirs") -> int:
        """How many samples of NIRS or EEG it holds."""
        rows = self.rows(f"SELECT * FROM {signal} ORDER BY first_sample DESC LIMIT 1")
        return sum(row["first_sample"] + len(self._samples(signal, rows)) for row in rows)

    def _block_stamps(self, signal: Signal) -> NDArray[np.float64]:
        """For each block: the time of its first sample in seconds, and that sample's number."""
        query = f"SELECT host_us, first_sample FROM {signal} ORDER BY first_sample"
        both = np.array([tuple(row) for row in self.rows(query)], float).reshape(-1, 2)
        return np.asarray(both / (1e6, 1))

    def sample_clock(self, signal: Signal = "nirs") -> SampleClock:
        """When its samples were taken. Its `rate_hz` is the true one, whatever the header says."""
        times_s, firsts = self._block_stamps(signal).T
        resumed_s = [row.host_us / 1e6 for row in self.read(ResumptionRow)]
        return SampleClock(firsts, times_s, self._about(signal).rate_hz, resumed_s)

    def stream_clock(self, signal: Signal = "nirs") -> NDArray[np.float64]:
        """Two rows to interpolate between: seconds on the session's clock, and seconds of samples.

        Samples are counted at their true rate. Beyond the stream's ends, both rows run alike.
        """
        both = self._block_stamps(signal) / (1, self.sample_clock(signal).rate_hz)
        both = np.maximum.accumulate(both)
        return np.vstack([both[0] - 1e6, both, both[-1] + 1e6]).T
