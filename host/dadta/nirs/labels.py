"""What a column's name says that it measures, in the ways that instruments and people write it."""

import math
import re
import unicodedata
from typing import NamedTuple

from dadta.nirs.montage import MOST_OPTODES, Channel, Measure

MICROMOLAR_PER_UNIT = {
    **dict.fromkeys(("m", "mol/l", "molar"), 1e6),
    **dict.fromkeys(("mm", "mmol/l", "millimolar"), 1e3),
    **dict.fromkeys(("um", "umol/l", "micromolar", "micromol/l"), 1),
    **dict.fromkeys(("nm", "nmol/l", "nanomolar"), 1e-3),
}
MICROMOLAR_MM_PER_UNIT = {  # of concentration times the light's path, as Hitachi and Shimadzu give
    f"{concentration}{times}{length}": micromolar * mm
    for concentration, micromolar in MICROMOLAR_PER_UNIT.items()
    for times in ("", "*", "x", "\xd7", ".", "\xb7", "-")
    for length, mm in (("mm", 1), ("cm", 10))
    if times or concentration != "m"
}
LN_PER_UNIT = {"ln": 1, "log10": math.log(10)}
_UNITS = {*MICROMOLAR_PER_UNIT, *MICROMOLAR_MM_PER_UNIT, *LN_PER_UNIT}
MICROVOLTS_PER_UNIT = {
    **dict.fromkeys(("uv", "microvolt", "microvolts"), 1.0),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e3),
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
}

_PAIRS = (
    r"(?<![a-z])s(?:rc|ource)? ?(?P<source>\d+)[ -]*d(?:et|etector)? ?(?P<detector>\d+)",
    r"(?<![a-z])d(?:et|etector)? ?(?P<detector>\d+)[ -]*s(?:rc|ource)? ?(?P<source>\d+)",
    r"rx ?(?P<detector>\d+)[a-z]?[ -]*tx ?(?P<source>\d+)",
    r"rx ?(?P<detector>\d+)[ -]*l(?P<light>\d+)",  # OxySoft's L1 and L2 are one transmitter
    r"tx ?(?P<source>\d+)[a-z]?[ -]*rx ?(?P<detector>\d+)",
    r"^(?P<source>\d{1,2})-(?P<detector>\d{1,2})(?!\d)",
    r"(?:ch|channel|site) ?(?P<source>\d{1,3})(?!\d)",
    r"(?:hbo2[ -]|hbo|hbr) ?(?P<source>\d{1,3})(?!\d)",
)
_SEVERAL_TRANSMITTERS = r"tx ?\d+[a-z]? ?, ?tx"
_MEASURES: tuple[tuple[Measure | None, str], ...] = (  # the first that fits
    (None, r"hbt|thb|hbdiff|tot|total|diff|tsi|oxygenation|saturation|s[tp]?o2"),
    (None, r"ac|phase|ph|[mv]?tof|variance|std|sci|snr|quality|gain|dark|ambient"),
    ("hbr", r"de[ -]oxy\w*"),
    ("hbo", r"hbo|o2[ -]?hb|hb[ -]o2|oxy(?!soft|mon)\w*"),
    ("hbr", r"hbr|hhb|deoxy\w*|hb"),
    ("density", r"d?od|density"),
)


class Label(NamedTuple):
    name: str
    channel: Channel | None = None
    unit: str = ""


def plain_unit(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("\u03bc", "u").replace(" ", "")


def parse_label(
    name: str, kind: str = "", wavelength_nm: float | None = None, unit: str = ""
) -> Label:
    """`kind`, `wavelength_nm` and `unit` are what the source says beside the name, if anything."""
    text = unicodedata.normalize("NFKC", name).casefold().replace("_", " ")
    text = re.sub(r"^\[\d+\] *|\u03b4", "", text)  # a running number; a delta
    brackets = [plain_unit(part) for part in re.findall(r"[(\[]([^)\]]*)", text)]
    words = [plain_unit(word) for word in text.split()[1:]]
    known = [u for u in (*brackets, *words[-1:]) if u in _UNITS]
    known.sort(key=lambda found: found == "nm")  # that may be the wavelength's
    unit = plain_unit(unit) or "".join(known[:1])
    pair = next((found for pattern in _PAIRS if (found := re.search(pattern, text))), None)
    if pair is None or re.search(_SEVERAL_TRANSMITTERS, text):
        return Label(name, None, unit)
    if light := pair.groupdict().get("light"):
        source, kind, unit = (int(light) + 1) // 2, "", unit if unit in LN_PER_UNIT else "log10"
    else:
        source = int(pair["source"])
    detector = int(pair.groupdict().get("detector") or source)
    said = f"{kind.casefold().replace('_', ' ')} {text}"
    measure = next(
        (m for m, word in _MEASURES if re.search(rf"(?<![a-z])({word})(?![a-z])", said)),
        "density" if "rx" in pair[0] and not kind else "light",  # as OxySoft sends
    )
    rest = f"{text[: pair.start()]} {text[pair.end() :]}"
    if written := re.search(r"(?<![\d.])([6-9]\d\d|10\d\d)(\.\d+)?(?!\d)", rest):
        wavelength_nm = wavelength_nm or float(written[0])
    if measure in ("hbo", "hbr"):
        wavelength_nm = None
    elif not 0 < (wavelength_nm or 0) < math.inf:
        measure = None
    if measure is None or not all(1 <= number <= MOST_OPTODES for number in (source, detector)):
        return Label(name, None, unit)
    channel = Channel(
        source=source, detector=detector, measure=measure, wavelength_nm=wavelength_nm
    )
    return Label(name, channel, unit)
