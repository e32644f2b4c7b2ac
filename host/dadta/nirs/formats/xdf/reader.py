"""Reads the NIRS in one of LabRecorder's XDF files, as if its stream were live."""

from pathlib import Path

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.formats.shared.marker_channels import SideChannel, with_side_events
from dadta.nirs.formats.xdf.file import Stream, open_xdf
from dadta.nirs.formats.xdf.streams import (
    NO_MARKERS,
    choose_stream,
    holds_markers,
    read_sampled,
)
from dadta.nirs.live.lsl_description import Description
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Onset, Recording, Samples


def _is_nirs(stream: Stream) -> bool:
    """By its type, or by its channels' labels."""
    if holds_markers(stream):
        return False
    return "nirs" in stream.type.casefold() or any(
        label.channel for label in Description(stream.xml, stream.channels).labels
    )


def _triggered(description: Description, samples: Samples, notes: list[str]) -> list[Onset]:
    places = np.arange(len(samples), dtype=float)
    channels = [
        SideChannel(label.name, places, samples[:, column])
        for column, label in enumerate(description.labels)
        if not label.channel and not label.name.isdigit()
    ]
    events = sorted(with_side_events([], channels, notes), key=lambda event: event[1])
    return [Onset(name, int(place)) for name, place in events]


def read_xdf(path: Path, hints: Hints) -> Recording:
    """Its events are those of its marker stream; or with none, of a trigger channel."""
    with open_xdf(path) as file:
        stream = choose_stream(file, "NIRS", list(filter(_is_nirs, file.streams)), hints.stream)
        description = Description(stream.xml, stream.channels)
        if not hints.montage.channels and not any(label.channel for label in description.labels):
            raise DadtaError(
                f"The stream {stream.name} in {path} does not say what its {stream.channels} "
                "channels measure. List them in a montage file, and give --montage."
            )
        found = description.arrange(hints.montage, path)
        markers = NO_MARKERS if hints.events else hints.marker_stream
        sampled = read_sampled(file, stream, description, markers)
    notes, onsets = [*sampled.notes, *found.notes], sampled.onsets
    if not onsets and not markers:
        onsets = _triggered(description, sampled.samples, notes)
    with np.errstate(over="ignore", invalid="ignore"):
        samples = np.ascontiguousarray(sampled.samples[:, found.columns] * found.scales)
    return Recording(
        str(path),
        found.montage,
        sampled.rate_hz,
        samples,
        onsets,
        description.simulated,
        notes,
        sampled.start_s,
    )
