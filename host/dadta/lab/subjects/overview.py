"""Where each subject of a folder stands."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

from dadta.analysis.accuracy import past_accuracy
from dadta.dosing import Dose
from dadta.errors import DadtaError
from dadta.lab.subjects.ceilings import ceiling_group, given_that_day
from dadta.lab.subjects.history import Subject
from dadta.record.folder import RecordFolder
from dadta.record.history import Listing, given_on
from dadta.record.provenance import Kind


@dataclass(frozen=True)
class SubjectRow:
    """One block of one subject's session."""

    subject: str
    kind: Kind
    board: str  # real or simulated
    session: int  # from 1, among the subject's sessions of that kind
    day: date
    ran: str
    trials: int  # that count toward an accuracy
    correct: float | None  # None if the task has no right answer
    rewards_that_day: int  # as the ceiling counts them
    rewards_today: int
    daily_ceiling: int | None
    volume_today_ul: float | None = None  # if any valve is calibrated
    volume_that_day_ul: float | None = None
    daily_volume_ul: float | None = None


def overview(folder: Path, name: str | None = None) -> tuple[list[SubjectRow], list[str]]:
    """Each subject's last block, or every block of one; and why any file was passed over."""
    subject = Subject(folder, name)
    records: RecordFolder = subject.records
    listings = records.listings if name is None else subject.listings
    notes = list(records.unreadable.values())
    if not listings:
        whose, hint = ("", "") if name is None else (f" of {name}", subject.suggestion())
        raise DadtaError(" ".join([f"{folder} has no records{whose}.{hint} Check --out.", *notes]))
    histories: dict[tuple[str, Kind], list[Listing]] = defaultdict(list)
    groups: dict[tuple[str, str], list[Listing]] = defaultdict(list)
    for listing in listings:
        histories[listing.key, listing.provenance.kind].append(listing)
        groups[listing.key, ceiling_group(listing.provenance)].append(listing)
    numbered = [
        pair
        for _, theirs in sorted(histories.items())
        for pair in list(enumerate(theirs, 1))[-1 if name is None else 0 :]
    ]
    sessions = records.sessions([listing for _, listing in numbered])

    @cache
    def given(group: tuple[str, str], day: date) -> Dose:
        if name is None:
            return given_that_day(records, groups[group], day).dose
        paid = (s for s in sessions if day in s.given)
        return given_on(
            day, (s for s in paid if ceiling_group(s.listing.provenance) == group[1])
        ).dose

    rows = []
    for (number, listing), session in zip(numbered, sessions, strict=True):
        group = listing.key, ceiling_group(listing.provenance)
        for block in session.blocks[-1 if name is None else 0 :]:
            share = past_accuracy([block])
            rows.append(
                SubjectRow(
                    listing.subject,
                    listing.provenance.kind,
                    "simulated" if listing.provenance.board_simulated else "real",
                    number,
                    block.day,
                    block.stage or block.protocol,
                    len(block.scores),
                    None if share is None else round(share, 2),
                    math.ceil(round(given(group, block.day).rewards, 6)),
                    math.ceil(round(given(group, date.today()).rewards, 6)),
                    listing.daily_rewards,
                    round(given(group, date.today()).volume_ul, 3) or None,
                    round(given(group, block.day).volume_ul, 3) or None,
                    listing.daily_volume_ul,
                )
            )
    return rows, notes
