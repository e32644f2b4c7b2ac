"""XDF files: made-up ones with each fault of a stream, and real ones against pyxdf."""

import contextlib
import gzip
import random
import struct
from itertools import pairwise

import numpy as np
import pytest
import pyxdf

import dadta as api
from dadta.analysis.fatlip.eeg import find_markers, markers, read_eeg
from dadta.analysis.fatlip.trials import Markers, read_runs
from dadta.analysis.sync import sync_pulses_s
from dadta.errors import DadtaError
from dadta.nirs.montage_file import Hints, MontageFile
from dadta.nirs.readers import read_recording
from dadta.record.reader import Record

BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
TYPES = {"float32": "<f4", "double64": "<f8", "int32": "<i4", "int64": "<i8"}
LIGHT = [{"label": "S1-D1 760"}, {"label": "S1-D1 850"}]
START_S, COUNT = 1000, 600
CUES = {"m50": 50, "m150": 150, "m290": 290, "m310": 310, "m550": 550}


def stream(name, kind, stamps, values, form="double64", rate=0, channels=(), desc="", offsets=()):
    listed = "".join(
        f"<channel>{''.join(f'<{k}>{v}</{k}>' for k, v in c.items())}</channel>" for c in channels
    )
    rows = [row if np.ndim(row) else [row] for row in values]
    width = len(rows[0]) if rows else len(channels) or 1
    xml = (
        f'<?xml version="1.0"?><info><name>{name}</name><type>{kind}</type>'
        f"<channel_count>{width}</channel_count><nominal_srate>{rate}</nominal_srate>"
        f"<channel_format>{form}</channel_format><hostname>Smith-PC</hostname>"
        f"<desc><channels>{listed}</channels>{desc}</desc></info>"
    )
    return xml, form, list(zip(stamps, rows, strict=True)), offsets


def xdf(*streams):
    """As the specification lays it out. A stamp of None is left for the reader to deduce."""

    def counted(number):
        return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)

    def chunk(tag, content):
        return counted(len(content) + 2) + struct.pack("<H", tag) + content

    def sample(stamp, row, form):
        head = b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)
        if form == "string":
            return head + b"".join(counted(len(v.encode())) + v.encode() for v in row)
        return head + np.array(row, TYPES[form]).tobytes()

    keys = [struct.pack("<I", number + 1) for number in range(len(streams))]
    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    parts += [chunk(2, key + its[0].encode()) for key, its in zip(keys, streams, strict=True)]
    for key, (_, form, samples, offsets) in zip(keys, streams, strict=True):
        # An offset may say how many samples are written before it. Otherwise they all are.
        before = [(*offset, len(samples))[2] for offset in offsets]
        for first, end in pairwise(sorted({*range(0, len(samples), 50), *before, len(samples)})):
            some = [sample(*pair, form) for pair in samples[first:end]]
            parts += [
                chunk(4, key + struct.pack("<dd", *o[:2])) for o in offsets if o[2:] == (first,)
            ]
            parts += [chunk(3, key + counted(len(some)) + b"".join(some)), chunk(5, BOUNDARY)]
        last = [offset for offset, n in zip(offsets, before, strict=True) if n == len(samples)]
        parts += [chunk(4, key + struct.pack("<dd", *offset[:2])) for offset in last]
    return b"".join(parts + [chunk(6, key + b"<info></info>") for key in keys])


def true_s(rate=10, count=COUNT):
    return START_S + np.arange(count) / rate


def heard(times_s, offset_s=0):
    return [(at - offset_s, offset_s) for at in np.arange(times_s[0] + 3, times_s[-1], 5)]


def nirs(stamps=None, kept=slice(None), name="N", rate=10, channels=LIGHT, **more):
    """Sample n is n + 1, so a recording shows which is where."""
    stamps = true_s() if stamps is None else stamps
    values = np.arange(1.0, len(stamps) + 1)[:, None] * np.ones(len(channels))
    return stream(name, "NIRS", stamps[kept], values[kept], rate=rate, channels=channels, **more)


def cues(times_s=None, name="M", **more):
    times_s = true_s() if times_s is None else times_s
    return stream(name, "Markers", times_s[list(CUES.values())], CUES, "string", **more)


@pytest.fixture
def read(tmp_path):
    def read(*streams, data=None, name="a.xdf", **hints):
        (tmp_path / name).write_bytes(data or xdf(*streams))
        return read_recording(tmp_path / name, Hints(**hints))

    return read


def assert_in_place(got, missing=(), rate_hz=10, count=COUNT):
    wanted = np.arange(1.0, count + 1)
    wanted[list(missing)] = np.nan
    np.testing.assert_array_equal(got.samples[:, 0], wanted)
    assert dict(got.onsets) == CUES
    assert got.rate_hz == pytest.approx(rate_hz, rel=2e-3)


def said(got, words):
    return any(words in note for note in got.notes)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("step_s", [-9, 15])
def test_the_files_order_shows_whether_markers_share_a_step(read, step_s, shared):
    true, places = true_s(), [50, 200, 400, 520]
    stepped = true + step_s * (np.arange(COUNT) >= 300)
    offsets = [(at, 0, int(np.sum(true[places] < at))) for at, _ in heard(true)]
    stamps = (stepped if shared else true)[places]
    markers = stream("M", "Markers", stamps, list("abcd"), "string", offsets=offsets)
    got = read(nirs(stepped, offsets=heard(true)), markers)
    assert [sample for _, sample in got.onsets] == places
    assert not said(got, "may be out")


def test_single_samples_that_are_lost_among_slight_jitter(read):
    rng = np.random.default_rng(0)
    missing = np.setdiff1d(rng.choice(np.arange(20, 580), 18), list(CUES.values()))
    stamps = true_s() + rng.exponential(0.006, COUNT) + 0.04 * (np.arange(COUNT) == 7)
    assert_in_place(read(nirs(stamps, np.setdiff1d(np.arange(COUNT), missing)), cues()), missing)


def test_markers_that_repeat_slowly_are_not_taken_for_a_level(read):
    names = (["usual"] * 4 + ["odd"]) * 6
    markers = stream("M", "Markers", START_S + 1.8 * np.arange(30), names, "string", rate=1)
    assert read(nirs(), markers).event_counts == {"odd": 6, "usual": 24}


def test_a_plain_file_is_known_by_its_content_packed_or_not_and_pyxdf_agrees(read, tmp_path):
    data = xdf(nirs(true_s() - 7, offsets=heard(true_s(), 7)), cues(offsets=heard(true_s())))
    for name, content in (("a.xdf", data), ("a.csv", data), ("a.xdfz", gzip.compress(data))):
        assert_in_place(got := read(data=content, name=name))
        assert (got.notes, got.simulated) == ([], False)
    theirs = pyxdf.load_xdf(tmp_path / "a.xdfz")[0][0]
    assert np.array_equal(got.samples, theirs["time_series"])
    assert got.start_s == pytest.approx(theirs["time_stamps"][0])


def test_stamps_that_are_left_out_are_deduced(read):
    stamps = np.array([None if n % 10 else at for n, at in enumerate(true_s())])
    assert_in_place(read(nirs(stamps), cues()))


@pytest.mark.parametrize("missing", [[200], range(100, 130), range(60, 460), range(5, 590, 13)])
def test_a_gap_becomes_nan(read, missing):
    kept = np.delete(np.arange(COUNT), missing)
    got = read(nirs(kept=kept, offsets=heard(true_s())), cues(offsets=heard(true_s())))
    assert_in_place(got, missing)
    assert said(got, f"{len(missing)} samples")


def test_the_rate_is_the_true_one(read):
    got = read(nirs(true_s(9.13), rate=7.88), cues(true_s(9.13)))
    assert_in_place(got, rate_hz=9.13)
    assert said(got, "declares 7.88 Hz")


@pytest.mark.parametrize("step_s", [-20, 20])
@pytest.mark.parametrize("wrong", [slice(300, None), slice(300), slice(200, 400), slice(300, 301)])
def test_stamps_that_step_lose_no_sample(read, step_s, wrong):
    stamps = true_s()
    stamps[wrong] += step_s
    got = read(nirs(stamps, offsets=heard(true_s())), cues(offsets=heard(true_s())))
    assert_in_place(got)
    assert said(got, "stamps step by")


def test_with_no_clock_offsets_a_counter_tells_a_step_from_a_gap(read):
    stamps, numbers = true_s() + 20 * (np.arange(COUNT) >= 300), np.arange(COUNT)
    values, kept = np.c_[numbers + 1, numbers + 1, numbers % 256], np.delete(numbers, [70, 400])
    channels = [*LIGHT, {"label": "frame"}]
    got = read(stream("N", "NIRS", stamps[kept], values[kept], channels=channels), cues())
    assert_in_place(got, [70, 400])
    assert said(read(nirs(stamps), cues()), "200 samples")


@pytest.mark.parametrize("step_s", [-900, -20, 20, 5000])
def test_a_reset_of_the_senders_clock_moves_nothing(read, step_s):
    stamps = true_s() + step_s * (np.arange(COUNT) >= 300)
    offsets = [(at + step_s, -step_s) if at >= 1030 else (at, 0) for at, _ in heard(true_s())]
    assert_in_place(got := read(nirs(stamps, offsets=offsets), cues(stamps, offsets=offsets)))
    assert said(got, "was reset")


def test_one_clock_that_goes_back_for_sender_and_recorder_alike(read):
    stamps = true_s() - 20 * (np.arange(COUNT) >= 300)
    offsets = [(at - 20 * (at >= 1030), 0) for at, _ in heard(true_s())]
    for its in (offsets, ()):
        assert_in_place(read(nirs(stamps, offsets=its), cues(stamps, offsets=its)))


def test_one_bad_clock_offset_moves_nothing(read):
    offsets = heard(true_s())
    offsets[4], offsets[-1] = (offsets[4][0], 3), (9e6, -4e5)
    assert_in_place(read(nirs(offsets=offsets), cues(offsets=heard(true_s()))))


@pytest.mark.parametrize("seed", [*range(12), pytest.param(None, marks=pytest.mark.slow)])
def test_steps_drops_bursts_and_a_wrong_rate_together_move_no_marker(read, seed):
    for each in range(12, 200) if seed is None else [seed]:
        rng = np.random.default_rng(each)
        rate, burst = rng.uniform(7, 13), rng.choice([1, 1, 2, 5, 10, 20])
        times_s, numbers = true_s(rate, 1200), np.arange(1200)
        late_s = np.repeat(rng.exponential(0.008, 1200 // burst), burst)
        stamps = times_s[numbers // burst * burst + burst - 1] + late_s
        stamps[440:] += (step_s := rng.choice([0, -20, 20]))
        missing = range(200, 200 + burst * rng.integers(0, 4))
        kept, offsets = np.delete(numbers, missing), heard(times_s)
        got = read(nirs(stamps, kept, offsets=offsets), cues(times_s, offsets=offsets))
        assert_in_place(got, missing, rate, 1200)
        assert (said(got, "gaps"), said(got, "step by")) == (bool(missing), bool(step_s)), each


def test_a_stall_that_is_made_up_for_is_no_gap(read):
    stamps = true_s()
    stamps[135:175] = stamps[175]
    assert_in_place(got := read(nirs(stamps), cues()))
    assert got.notes == []


def test_a_stall_of_chunks_that_are_stamped_as_they_come_is_no_gap_and_no_step(read):
    stamps = true_s()
    for chunk in range(135, 160, 5):
        stamps[chunk : chunk + 5] += stamps[164] - stamps[chunk + 4]
    assert_in_place(got := read(nirs(stamps), cues()))
    assert got.notes == []


def test_a_gap_and_a_step_back_of_the_same_length(read):
    stamps, kept = true_s() - 20 * (np.arange(COUNT) >= 400), np.r_[:60, 260:COUNT]
    offsets = heard(true_s())
    assert_in_place(
        read(nirs(stamps, kept, offsets=offsets), cues(offsets=offsets)), range(60, 260)
    )


@pytest.mark.parametrize("packed", [False, True])
def test_a_file_that_a_crash_cut_off_gives_only_true_samples(read, packed):
    data = xdf(cues(), nirs())
    data = gzip.compress(data) if packed else data
    for end in range(len(data) * 3 // 4, len(data) * 3 // 4 + 1300, 131):
        got = read(data=data[: min(end, len(data) - 200)])
        assert np.array_equal(got.samples[:, 1], np.arange(1, len(got.samples) + 1))
        assert len(got.samples) > 200
        assert said(got, "cut off")
    with pytest.raises(DadtaError, match="cut off"):
        read(data=xdf(nirs())[:100])


def test_damage_in_the_middle_becomes_a_gap(read):
    data = bytearray(xdf(nirs(), cues()))
    at = data.index(BOUNDARY) + len(BOUNDARY)
    data[at : at + 4] = bytes(4)
    assert_in_place(got := read(data=bytes(data)), range(50, 100))
    assert said(got, "damaged")


def test_several_streams_are_named_and_one_can_be_chosen(read, dadta, tmp_path):
    streams = nirs(true_s(5)), nirs(), nirs(kept=slice(0), name="Idle"), cues()
    with pytest.raises(DadtaError, match=r"several NIRS streams: 'N#1' .*'N#2' .*--stream"):
        read(*streams)
    assert_in_place(read(*streams, stream="N#2"))
    assert dadta("info", "a.xdf", "--stream", "n#1")["rate_hz"] == 5
    assert "no stream of samples called 'Z'" in dadta.refuses("fit", "a.xdf", "--stream", "Z")
    assert "has no samples" in dadta.refuses("info", "a.xdf", "--stream", "Idle")
    got = api.read_recording(tmp_path / "a.xdf", stream="N#2", marker_stream="none")
    assert (round(got.rate_hz), got.onsets) == (10, [])


def test_with_no_nirs_it_says_what_there_is(read):
    eeg = stream("Amp", "EEG", true_s(), np.ones((COUNT, 3)), rate=10)
    with pytest.raises(
        DadtaError, match=r"no NIRS.*'Amp' .EEG, 3 channels.*'M' .5 markers.*fatlip"
    ):
        read(eeg, cues())


def test_a_stream_that_describes_nothing_takes_a_montage(read):
    bare = nirs(channels=[{}, {}]), cues()
    with pytest.raises(DadtaError, match="--montage"):
        read(*bare)
    listed = [
        {"column": n + 1, "source": 1, "detector": 1, "wavelength_nm": 760 + n} for n in (0, 1)
    ]
    assert_in_place(read(*bare, montage=MontageFile(channels=listed)))


def test_several_marker_streams(read, dadta):
    keys, empty = stream("K", "Markers", [1001], ["k"], "string"), stream("E", "Markers", [], [])
    assert_in_place(read(nirs(), cues(), empty, cues(true_s() + 1e-4, "Copy")))
    with pytest.raises(DadtaError, match=r"'M' .5 markers., 'K' .1 markers.*--marker-stream"):
        read(nirs(), cues(), keys)
    assert dadta("info", "a.xdf", "--marker-stream", "K")["events"] == {"k": 1}
    assert len(dadta("info", "a.xdf", "--marker-stream", "K,M")["events"]) == 6
    assert "called 'Z'" in dadta.refuses("info", "a.xdf", "--marker-stream", "Z")
    assert_in_place(read(nirs(), cues(name="N-events"), keys))
    assert len(read(nirs(), cues(name="K"), keys).onsets) == 6
    assert read(nirs(), cues(name="K"), keys, marker_stream="K#2").onsets == [("k", 10)]


@pytest.mark.parametrize(("form", "rate"), [("int32", 0), ("int64", 100), ("double64", 0)])
def test_numbers_as_markers(read, form, rate):
    codes = [1, 0, 0, 20240001, 20240002, 9]
    got = read(nirs(), stream("M", "Markers", [*range(1001, 1006), 2000], codes, form, rate))
    assert got.onsets == [(str(code), 10 * n) for n, code in enumerate(codes[:5], 1)]
    assert said(got, "1 of its 6 markers")


def test_a_held_level_gives_an_event_at_each_change(read):
    levels = np.zeros(COUNT)
    levels[100:120], levels[300:305] = 7, 2
    as_stream = read(nirs(), stream("T", "Trigger", true_s(), levels, "int32", 10))
    values, channels = np.c_[np.ones((COUNT, 2)), levels], [*LIGHT, {"label": "Trigger"}]
    kept = np.delete(np.arange(COUNT), [110])
    as_channel = read(stream("N", "NIRS", true_s()[kept], values[kept], channels=channels))
    assert as_stream.onsets == as_channel.onsets == [("7", 100), ("2", 300)]


def test_simulated_stays_simulated_and_no_name_gets_through(read, dadta, tmp_path):
    desc = "<simulated>true</simulated><subject><name>Ann & Smith</name><dob>1961</dob></subject>"
    got = read(nirs(desc=desc), cues())
    assert got.simulated
    assert "Smith" not in repr(got) + str(dadta("info", "a.xdf"))


def test_damaged_bytes_are_refused_clearly_or_read(read):
    rng, usable = random.Random(0), 0
    whole = xdf(nirs(true_s()[:60], offsets=heard(true_s()[:200])), cues(true_s(100)))
    for _ in range(80):
        data = bytearray(whole)
        for _ in range(rng.choice((1, 3, 20))):
            data[rng.randrange(4, len(data))] = rng.choice((0, 1, 8, 127, 255, rng.randrange(256)))
        with contextlib.suppress(DadtaError):
            assert 0 < read(data=bytes(data)).rate_hz < np.inf
            usable += 1
    assert usable > 15


def eeg(times_s, values, channels, kept=slice(None), rate=250, **more):
    return stream("Amp", "EEG", times_s[kept], values[kept], "float32", rate, channels, **more)


@pytest.mark.parametrize(("unit", "size"), [("microvolts", 1), ("mV", 1e-3), ("", 1), ("", 1e-6)])
def test_eeg_is_in_volts_with_its_trigger_channel(tmp_path, unit, size):
    wave, levels = 20 * np.sin(np.arange(1000) / 5), np.full(1000, -1)
    levels[300:340] = 5
    channels = [{"label": name, "unit": unit, "type": "EEG"} for name in ("Cz", "VEOG", "Trig1")]
    kept, values = np.delete(np.arange(1000), [320]), np.c_[wave * size, wave * size, levels]
    times_s = true_s(250.1, 1000)
    (tmp_path / "a.xdf").write_bytes(xdf(eeg(times_s, values, channels, kept), cues(times_s)))
    raw, notes, _ = read_eeg(tmp_path / "a.xdf")
    assert (raw.info["sfreq"], raw.get_channel_types()) == (250, ["eeg", "eog", "stim"])
    np.testing.assert_allclose(raw.get_data()[0, kept], wave[kept] * 1e-6, atol=1e-11)
    assert np.isnan(raw.get_data()[0, 320])
    assert {name: list(at) for name, at in markers(raw).items()} == {
        "5": [300],
        **{name: [at] for name, at in CUES.items()},
    }
    assert list(find_markers(raw, ["Trig1"], "it")["Trig1"]) == [300]
    assert any("assumed" in note for note in notes) == (not unit)


@pytest.mark.slow
def test_fatlip_finds_a_wave_after_its_markers(dadta, tmp_path):
    rng, times_s = np.random.default_rng(0), true_s(100.05, 8200)
    values, shown = rng.normal(0, 1, (8200, 3)), np.arange(100, 8000, 200)
    for at in shown:
        values[at + 10 : at + 15] += 30
    stamps = times_s[np.arange(8200) // 10 * 10 + 9]
    names = [name for n in range(40) for name in (str(n % 2), "press")]
    marks = stream("M", "Markers", times_s[np.ravel([shown, shown + 60], "F")], names, "string")
    amplifier = eeg(stamps, values, [{"label": n} for n in "abc"], rate=100)
    other = stream("Amp2", "EEG", times_s, values, rate=100)
    (tmp_path / "a.xdf").write_bytes(xdf(amplifier, other, marks))
    given = "fatlip", "a.xdf", "--stimulus", "0,1", "--response", "press", "--no-filter"
    assert "several EEG streams" in dadta.refuses(*given)
    result = dadta(*given, "--stream", "Amp", "--steps", "2")
    assert result["trials"] == 40
    assert any("µV is assumed" in note for note in result["notes"])
    (run,) = read_runs([tmp_path / "a.xdf"], [], [], Markers(["0", "1"], ["press"], stream="Amp"))
    assert [trial.stimulus for trial in run.trials] == list(shown)


@pytest.mark.slow
def test_fatlip_aligns_a_record_by_sync_pulses_in_a_stream_that_is_off_its_rate(dadta, tmp_path):
    session = "--board", "virtual", "--speed", "max", "--seed", "1", "--set", "trials=12"
    dadta("run", "colour-form", "--subject", "S1", "--eeg", "sim", *session)
    (path,) = (tmp_path / "records").glob("*.dadta")
    with Record(path) as record:
        pulses_s = sync_pulses_s(record)
    found = []
    for rate in (250, 250.4):
        times_s = np.arange(round((pulses_s[-1] + 20) * rate)) / rate
        values = np.random.default_rng(0).normal(0, 1, (len(times_s), 2))
        values[:, 1] = np.isin(np.arange(len(times_s)), np.round((pulses_s + 5) * rate))
        channels = [{"label": "Cz"}, {"label": "sync"}]
        (tmp_path / "a.xdf").write_bytes(xdf(eeg(times_s, values, channels)))
        (run,) = read_runs([tmp_path / "a.xdf"], [path], [], Markers())
        found.append([trial.stimulus / rate for trial in run.trials])
    assert len(found[0]) >= 12
    np.testing.assert_allclose(*found, atol=0.009)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "chosen", "gaps"),
    [
        ("minimal.xdf", "SendDataC", 0),
        ("empty_streams.xdf", "Data stream: test stream 0 counter", 0),
        ("clock_resets.xdf", "BioSemi", 1),
        ("openbci.xdf", "obci_eeg1", 0),
        ("cortivision.xdf", "Photon_Cap_C2022044_RAW", 0),
    ],
)
def test_real_files_agree_with_pyxdf(makers, name, chosen, gaps):
    path = makers / "xdf" / name
    streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    (theirs,) = (s for s in streams if s["info"]["name"] == [chosen])
    if name == "cortivision.xdf":
        places = [{"column": n, "source": n, "detector": 1} for n in range(1, 43)]
        got = read_recording(path, Hints(MontageFile(channels=places), stream=chosen))
        samples, onsets, rate_hz = got.samples, got.onsets, got.rate_hz
        assert rate_hz == pytest.approx(9.13, abs=0.005)
    else:
        raw, _, rate_hz = read_eeg(path, chosen)
        samples = raw.get_data().T * (1e6 if "eeg" in raw else 1)
        onsets = [(key, at) for key, its in markers(raw).items() for at in its]
    there = np.flatnonzero(np.isfinite(samples[:, 0]))
    np.testing.assert_allclose(samples[there], theirs["time_series"], rtol=1e-6)
    assert np.count_nonzero(np.diff(there) > 1) == gaps
    marks = next(s for s in streams if isinstance(s["time_series"], list) and s["time_series"])
    stamps_s, wanted = theirs["time_stamps"], {}
    for at_s, (key,) in zip(marks["time_stamps"], marks["time_series"], strict=True):
        if stamps_s[0] - 0.5 / rate_hz < at_s < stamps_s[-1] + 0.5 / rate_hz:
            wanted.setdefault(key, []).append(there[np.abs(stamps_s - at_s).argmin()])
    assert {key for key, _ in onsets} == set(wanted)
    for key, places in wanted.items():  # pyxdf's stamps are left with their jitter
        ours = sorted(at for its, at in onsets if its == key)
        np.testing.assert_allclose(ours, places, atol=max(1, 0.02 * rate_hz))
