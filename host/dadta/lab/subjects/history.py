"""Finds a subject's records, and keeps its practice apart from its real sessions."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dadta.printing import counted
from dadta.record.folder import RecordFolder
from dadta.record.header import UNNAMED
from dadta.record.history import Listing, PastBlock, PastSession, blocks_of
from dadta.record.names import near_names, subject_key, tidy_name
from dadta.record.provenance import Kind
from dadta.record.subject_log import read_log

_SESSION_WORDS = {"real": "session", "rehearsal": "rehearsal", "simulated": "simulated session"}


def latest_of(listings: list[Listing]) -> Listing:
    """A subject's last real session; or, if it has none, its last of any kind."""
    return ([each for each in listings if each.provenance.kind == "real"] or listings)[-1]


class Subject:
    """A name, and the records in one folder that say that they are of that name."""

    def __init__(self, folder: Path, name: str | None) -> None:
        """With no name it has no past, and the folder is not read."""
        self.folder = folder
        self.name = None if name is None else tidy_name(name)
        self.listings: list[Listing] = [] if self.name is None else self.records.of(self.name)
        if self.listings:  # it keeps its spelling, on which a blinded study's coin toss depends
            self.name = latest_of(self.listings).subject

    @cached_property
    def records(self) -> RecordFolder:
        """All the folder's records, of every subject."""
        return RecordFolder(self.folder)

    @property
    def label(self) -> str:
        """What a record calls it, even if it has no name."""
        return self.name or UNNAMED

    def history(self, kind: Kind) -> "History":
        """Its sessions of one kind."""
        return History(self, kind)

    def damaged_files(self) -> list[str]:
        """A warning for each file that cannot be read, and so may be one of its records."""
        reasons = self.records.unreadable.values() if self.name else ()
        return [
            f"{why} If it is {self.name}'s, its stage and ceiling may be wrong." for why in reasons
        ]

    def suggestion(self) -> str:
        """A sentence with any known names that are near this one, in case it is a slip."""
        names = [entry.subject for entry in read_log(self.folder)]
        names += [listing.subject for listing in self.records.listings]
        others = {subject_key(name): name for name in dict.fromkeys(names)}
        for key in (subject_key(self.label), UNNAMED):
            others.pop(key, None)
        near = near_names(self.label, others.values())
        return f" Did you mean {' or '.join(near)}?" if near else ""


@dataclass(frozen=True)
class History:
    """What counts for a session: the subject's earlier sessions of the same kind, and no others."""

    subject: Subject
    kind: Kind

    @cached_property
    def listings(self) -> list[Listing]:
        """The records, in order of time."""
        return [each for each in self.subject.listings if each.provenance.kind == self.kind]

    @cached_property
    def sessions(self) -> list[PastSession]:
        """What each ran. This is read only when it is asked for."""
        return self.subject.records.sessions(self.listings) if self.listings else []

    @cached_property
    def blocks(self) -> list[PastBlock]:
        """All their blocks."""
        return blocks_of(self.sessions)

    @property
    def not_counted(self) -> str:
        """A sentence on the subject's sessions of other kinds, if it has any."""
        others = [each.provenance.kind for each in self.subject.listings]
        parts = [
            counted(count, _SESSION_WORDS[kind])
            for kind in dict.fromkeys(others)
            if kind != self.kind and (count := others.count(kind))
        ]
        return f" Not counted for this one: {' and '.join(parts)} of that name." if parts else ""

    def introduction(self) -> list[str]:
        """What to tell the operator if this is a name's first session of its kind."""
        subject = self.subject
        if subject.name is None or self.listings:
            return []
        return [
            f"This is the first {_SESSION_WORDS[self.kind]} of {subject.name} in "
            f"{subject.folder.resolve()}.{self.not_counted or subject.suggestion()}"
        ]
