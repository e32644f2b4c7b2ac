"""A session's EEG in an NWB file: its electrodes, its samples and its gaps."""

from typing import Any

import numpy as np

from dadta.exports.eeg import SessionEeg

_EVEN_S = 1e-3  # or one sample, if that is longer: sync pulses are placed no better


def _timing(eeg: SessionEeg, zero_s: float) -> dict[str, Any]:
    """A start and a rate, if they place every sample; or else each sample's time."""
    from pynwb import H5DataIO

    times_s = eeg.session_s(np.arange(eeg.count)) - zero_s
    step_s = (times_s[-1] - times_s[0]) / (eeg.count - 1) if eeg.count > 1 else 1 / eeg.rate_hz
    error_s = np.abs(times_s - times_s[0] - step_s * np.arange(eeg.count)).max()
    if not eeg.seams and step_s > 0 and error_s < max(_EVEN_S, 1 / eeg.rate_hz):
        return {"starting_time": float(times_s[0]), "rate": float(1 / step_s)}
    return {"timestamps": H5DataIO(times_s, compression="gzip")}


def add_eeg(file: Any, eeg: SessionEeg, zero_s: float) -> None:
    """Add the series `eeg`. `zero_s` is the file's zero, on the session's clock."""
    from pynwb import H5DataIO
    from pynwb.ecephys import ElectricalSeries

    device = file.create_device(name="eeg_amplifier", description=eeg.description)
    group = file.create_electrode_group(
        name="eeg_electrodes", description=eeg.description, location="unknown", device=device
    )
    file.add_electrode_column("label", "The channel's name, as its source gave it.")
    file.add_electrode_column("type", "What the channel measures, judged from its name.")
    for row in eeg.channels():
        label = str(row["label"]).replace("\0", "")
        file.add_electrode(group=group, location="unknown", label=label, type=row["type"])
    every = list(range(len(eeg.labels)))
    file.add_acquisition(
        ElectricalSeries(
            name="eeg",
            description=f"{eeg.description} Samples x channels. A gap is NaN.",
            data=H5DataIO((eeg.volts.T * 1e6).astype(np.float32), compression="gzip"),
            conversion=1e-6,
            electrodes=file.create_electrode_table_region(every, "The channels of eeg, in order."),
            **_timing(eeg, zero_s),
        )
    )
    spans = [(first, first + length) for first, length in eeg.gaps]
    for span in sorted([*spans, *((seam - 1, seam) for seam in eeg.seams)]):
        start_s, stop_s = (eeg.session_s(span) - zero_s).tolist()
        if stop_s > start_s:
            file.add_invalid_time_interval(start_s, stop_s, tags=["no EEG"])
