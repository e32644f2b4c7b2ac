"""Property tests of both frame parsers and of the table loader."""

import json
import struct
import subprocess
import zlib

import pytest
from cobs import cobs
from hypothesis import given, settings
from hypothesis import strategies as st

from dadta.board.compiler import compile_table
from dadta.board.designs import FIRMWARE_FOLDER
from dadta.board.driver import Driver
from dadta.board.frames import Frame, Parser
from dadta.board.rig import Input, Output, Rig
from dadta.board.table import END, Flicker, State, Table, after, on_decision, on_press, on_release
from dadta.simulation.boards.process import micropython_command
from dadta.simulation.boards.virtual import VirtualBench
from dadta_firmware import wire

# Parses the pieces on each line of input, and frames again what it found.
BOARD_SCRIPT = """
import json, sys
sys.path.insert(1, sys.argv[1])
from dadta_firmware import frames
encoder = frames.Encoder()
for line in sys.stdin:
    parser, found = frames.Parser(), []
    for piece in json.loads(line):
        data, at = bytearray(bytes.fromhex(piece)), 0
        while at < len(data):
            at = parser.take(data, at, len(data)) + 1
            frame = parser.finish() if at <= len(data) else None
            if frame:
                size = min(len(frame[3]), len(encoder.payload))
                encoder.payload[:size] = frame[3][:size]
                again = bytes(encoder.encode(frame[0], frame[1], frame[2], size))
                found.append([frame[0], frame[1], frame[2], frame[3].hex(), again.hex()])
    print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def on_board(tmp_path_factory):
    if not (command := micropython_command()):
        pytest.skip("it needs micropython on PATH")
    script = tmp_path_factory.mktemp("parser") / "parse.py"
    script.write_text(BOARD_SCRIPT)
    arguments = [*command, script, FIRMWARE_FOLDER.parent]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:

        def parse(pieces):
            child.stdin.write(json.dumps([piece.hex() for piece in pieces]).encode() + b"\n")
            child.stdin.flush()
            found = json.loads(child.stdout.readline())
            return [
                (Frame(*row[:3], bytes.fromhex(row[3])), bytes.fromhex(row[4])) for row in found
            ]

        yield parse


@pytest.fixture(scope="module", params=["host", "firmware"])
def parse(request):
    if request.param == "firmware":
        on_board = request.getfixturevalue("on_board")
        return lambda pieces: [frame for frame, _ in on_board(pieces)]

    def on_host(pieces):
        parser = Parser()
        return [frame for piece in pieces for frame in parser.feed(piece)]

    return on_host


words = st.integers(0, wire.MASK)
runs = st.builds(
    lambda byte, n: bytes([byte]) * n, st.sampled_from([0, 1, 255]), st.integers(0, 600)
)
frames = st.builds(Frame, st.integers(0, 255), words, words, st.binary(max_size=300) | runs)
noise = st.binary(max_size=200) | st.builds(lambda n: b"x" * n, st.integers(4090, 4100))


@given(st.lists(st.tuples(noise, frames), max_size=5), st.integers(1, 500))
def test_frames_are_found_among_any_noise_however_split(parse, items, size):
    data = b"".join(junk + frame.encode() for junk, frame in items)
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    assert parse(pieces) == [frame for _, frame in items]


@given(frames, frames, st.integers(0, 10**6), st.integers(1, 255), st.booleans())
def test_a_damaged_frame_is_dropped_and_the_next_is_not(parse, first, second, place, flip, cut):
    data = bytearray(first.encode())
    at = 1 + place % (len(data) - 2)
    data[at : at + 1] = b"" if cut else bytes([data[at] ^ flip])
    assert parse([bytes(data) + second.encode()]) in ([second], [first, second])
    assert Frame(*first[:3], b"") not in parse([bytes(data[:at])])


@given(frames)
def test_the_firmware_frames_as_the_cobs_library_and_zlib_do(on_board, frame):
    ((_, encoded),) = on_board([frame.encode()])
    body = struct.pack("<BII", *frame[:3]) + frame.payload
    assert encoded[0] == encoded[-1] == 0
    assert cobs.decode(encoded[1:-1]) == body + struct.pack("<I", zlib.crc32(body))


RIG = Rig(
    inputs={name: Input(line=n, debounce_ms=0, display=n) for n, name in enumerate("ab")},
    outputs={
        "feeder": Output(line=0, kind="reward", reward_ms=3, max_on_ms=5),
        "tone": Output(line=1, max_on_ms=8),
    },
)
SOUND = compile_table(
    Table(
        [
            State("1", [on_press("a", to="2", count=2), after(4, to="3")], {"a": 3}, hold=["tone"]),
            State("2", [on_release("a", "b", to="3"), on_decision("x", to=END)], reward=True),
            State("3", [after(2, to=END)], {"b": 12}, Flicker(["b"], 1, 1), pulses={"tone": 2}),
        ]
    ),
    RIG,
    1,
)


@pytest.fixture(scope="module")
def checked_board():
    """On CPython an index out of bounds raises, where viper would pass it in silence."""
    with VirtualBench(RIG, interpreter="cpython") as bench:
        yield bench, Driver(bench, RIG)


def try_table(board, table):
    """Returns why it was refused, or else checks that it ran safely."""
    bench, driver = board
    driver.events.clear()
    bench.wires.trace.clear()
    driver.start()
    driver.board.link.send(wire.QUEUE, table)
    driver.settle()
    for turn in range(6):
        bench.press("aab"[turn % 3], bench.now_us() + 3000 * turn, hold_ms=1)
    driver.run(30)
    assert not (bench.wires.output_levels or 0) >> len(RIG.outputs)
    driver.stop()
    assert not driver.board.status.fault
    assert all(change.value <= wire.PATTERNS for change in bench.wires.trace)
    for name, output in RIG.outputs.items():
        assert all(us <= output.max_on_ms * 1000 for _, us in bench.wires.pulses(name))
    refusals = [event.name for event in driver.find("refused")]
    assert bool(refusals) != bool(driver.find("trial_started"))
    return refusals[0] if refusals else None


changes = st.tuples(st.integers(0, len(SOUND) - 1), st.integers(0, 4) | st.integers(0, 255))


@settings(max_examples=500)
@given(st.lists(changes, min_size=1, max_size=3))
def test_a_changed_table_is_refused_or_runs_safely(checked_board, changes):
    table = bytearray(SOUND)
    for at, value in changes:
        table[at] = value
    try_table(checked_board, bytes(table))


@given(st.binary(max_size=60) | st.integers(0, len(SOUND) - 1).map(lambda end: SOUND[:end]))
def test_noise_and_cut_off_tables_are_refused(checked_board, table):
    assert try_table(checked_board, table)


def one_state(timeout_ms=1, hold=0, picture=0, way=(wire.ON_TIMEOUT, 0, wire.END, 0, 1), pulse=()):
    return b"".join(
        [
            struct.pack(wire.TABLE_LAYOUT, 1, 1, 1, bool(pulse), 0),
            struct.pack(wire.STATE_LAYOUT, timeout_ms, hold, 0, 0, picture, 1, bool(pulse)),
            struct.pack(wire.TRANSITION_LAYOUT, *way),
            struct.pack(wire.PULSE_LAYOUT, *pulse) if pulse else b"",
        ]
    )


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (SOUND, None),
        (one_state(), None),
        (one_state(hold=4), "not_in_rig"),
        (one_state(picture=1), "malformed"),
        (one_state(pulse=(1, 6)), "pulse_too_long"),
        (one_state(timeout_ms=0), "dead_end"),
        (one_state(timeout_ms=2**31), "malformed"),
        (one_state(way=(wire.ON_TIMEOUT, 0, 0, 0, 1)), "dead_end"),
        (one_state(way=(wire.ON_TIMEOUT, 0, 1, 0, 1)), "malformed"),
        (one_state(way=(wire.ON_TIMEOUT, 0, wire.END, 8, 1)), "malformed"),
        (one_state(0, way=(wire.ON_PRESS, 4, wire.END, 0, 1)), "not_in_rig"),
    ],
    ids=lambda value: "table" if isinstance(value, bytes) else None,
)
def test_the_reason_for_a_refusal(checked_board, table, reason):
    assert try_table(checked_board, table) == reason
