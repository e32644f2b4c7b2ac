"""Tells the two jobs apart: a person's session at the bedside, and an animal's in the lab."""

from functools import cache
from typing import Literal

from dadta.errors import DadtaError
from dadta.protocols.loading import PROTOCOLS, load_registered
from dadta.record.outline import Outline

JobName = Literal["bedside", "lab"]


@cache
def _is_for_bedside(protocol: str) -> bool | None:
    """None for a protocol that is not installed, such as one from the user's own file."""
    if protocol not in PROTOCOLS.names():
        return None
    try:
        return bool({"nirs", "screen"}.intersection(load_registered(protocol).needs))
    except DadtaError:
        return None


def job_of(outline: Outline) -> JobName:
    """A session's job: by what its protocols need, or else by whether it recorded NIRS."""
    known = {_is_for_bedside(protocol) for protocol in outline.protocols} - {None}
    return "bedside" if (any(known) if known else outline.has_nirs) else "lab"
