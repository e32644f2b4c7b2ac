"""The manual's examples, run as they are written; and its links, names and options."""

import contextlib
import glob
import json
import random
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from dadta.board.rig import load_rig
from dadta.cli import app
from dadta.nirs.montage_file import load_montage
from dadta.protocols.loading import PROTOCOLS
from dadta.record.folder import past_sessions
from dadta.simulation.boards.bridge import Bridge
from dadta.simulation.boards.pico_chip import PicoChip
from dadta.simulation.boards.pico_image import NoImageError

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for pattern in ("README.md", "docs/*.md", "boards/*/README.md")
    for path in sorted(ROOT.glob(pattern))
}
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.S)
WITH_COMMANDS = [page for page, text in PAGES.items() if "```sh" in text]
NEED_A_BOARD = [page for page in WITH_COMMANDS if "--board PORT" in PAGES[page]]
LONG_TO_FOLLOW = [
    f"docs/{name}.md" for name in ("bedside", "decoding", "eeg", "instruments", "python", "tasks")
]
FOLLOWED_APART = ["README.md", "docs/animal-lab.md", *LONG_TO_FOLLOW, *NEED_A_BOARD]
FOLLOWED_BELOW = ["docs/animal-lab.md", "docs/writing-protocols.md", "docs/station.md"]


def serve(stack, dadta, *words):
    """Starts a command that runs until it is ended, and returns what it first says."""
    process = stack.enter_context(dadta.start(*words, "--json"))
    stack.callback(process.terminate)
    return json.loads(process.stdout.readline())


def commands(page):
    return [text for language, text in BLOCK.findall(PAGES[page]) if language == "sh"]


def follow(page, dadta, port=None):
    """Save each block that starts with a file's name, and run each command.

    test_install.py runs `pip` and `make`. Most quick pages run in this process, to save time.
    """
    dadta.apart = page in FOLLOWED_APART or "lsl:" in "".join(commands(page))
    with contextlib.ExitStack() as stack:
        for language, text in BLOCK.findall(PAGES[page]):
            if named := re.match(r"# (\S+\.(py|toml|csv))\n", text):
                (dadta.folder / named[1]).write_text(text, "utf-8")
            for line in text.splitlines() if language == "sh" else ():
                program, *words = shlex.split(line, comments=True)
                words = [port(words) if word == "PORT" else word for word in words]
                found = [sorted(glob.glob(w, root_dir=dadta.folder)) or [w] for w in words]
                words = [word for some in found for word in some]
                if program == "dadta" and words[0] in ("console", "play"):
                    assert serve(stack, dadta, *words)
                elif program == "dadta":
                    dadta.run(*words)
                elif program in ("python", "pytest"):
                    command = [sys.executable, *["-m", "pytest"] * (program == "pytest"), *words]
                    folder = ROOT if "hil_tests" in line else dadta.folder
                    subprocess.run(command, cwd=folder, check=True)
                else:
                    assert program in ("pip", "make")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if page in LONG_TO_FOLLOW else [])
        for page in sorted({*WITH_COMMANDS} - {*NEED_A_BOARD, *FOLLOWED_BELOW})
    ],
)
@pytest.mark.medium
def test_each_command_on_a_page_succeeds(page, dadta, loopback):
    follow(page, dadta)


@pytest.mark.slow
def test_the_animal_lab_takes_a_learner_from_twelve_panels_to_an_roc_curve(dadta, tmp_path):
    follow("docs/animal-lab.md", dadta)
    blocks = [block for s in past_sessions(tmp_path / "records", "M7") for block in s.blocks][1:]
    stages = [f"{lit} lit" for lit in (12, 10, 8, 6, 4, 2)] + ["bright disc", "dim discs"]
    assert list(dict.fromkeys(block.stage for block in blocks)) == stages
    assert len({block.day for block in blocks}) == len(blocks) < 30
    bright = [block for block in blocks if block.stage == "bright disc"]
    assert all(sum(r.correct for r in block.results) >= 90 for block in bright[-2:])
    assert [100 * sum(block.scores) // 50 for block in blocks[:4]] == [24, 50, 90, 100]
    figures = re.findall(r'<img [^>]*alt="([^"]+)"', (tmp_path / "M7.html").read_text("utf-8"))
    assert figures[:2] == ["ROC curves", "Learning curve"]
    assert "reward_ms = 45, max_on_ms = 500" in (tmp_path / "box1.toml").read_text("utf-8")


@pytest.mark.medium
def test_writing_a_protocol(dadta, tmp_path):
    follow("docs/writing-protocols.md", dadta)
    assert len((tmp_path / "button.py").read_text("utf-8").splitlines()) <= 30
    assert "left_button" in (tmp_path / "button.svg").read_text("utf-8")


@pytest.mark.medium
def test_running_a_station(dadta, tmp_path):
    follow("docs/station.md", dadta)
    (session,) = past_sessions(tmp_path / "records")
    assert session.blocks[0].stage == "learn"


@pytest.mark.slow
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("page", NEED_A_BOARD)
def test_a_boards_page(page, dadta, tmp_path):
    """A blank emulated Pico is flashed. The rest go to a virtual board that wears its harness."""
    try:
        chip = PicoChip({}, random.Random(0))
    except NoImageError as error:
        pytest.skip(str(error))
    while not chip.connected:
        chip.run(chip.now_us + 1000)
    design = "pico-mini" if "--design pico-mini" in PAGES[page] else "pico"
    rig = ROOT / "boards" / design / "rig.toml"

    def port(words):
        if words[0] == "flash":
            return flashing.enter_context(Bridge(chip)).port
        flashing.close()
        return serve(stack, dadta, "bench", "serve", "--harness", "--rig", rig)["port"]

    with contextlib.ExitStack() as flashing, contextlib.ExitStack() as stack:
        follow(page, dadta, port)


@pytest.mark.parametrize(
    ("page", "load"), [("docs/rig.md", load_rig), ("docs/files.md", load_montage)]
)
def test_an_example_file_loads(tmp_path, page, load):
    texts = [text for language, text in BLOCK.findall(PAGES[page]) if language == "toml"]
    assert texts
    for text in texts:
        (tmp_path / "a.toml").write_text(text, "utf-8")
        assert load(tmp_path / "a.toml").version == 1


def leaves(group, name="dadta"):
    for word, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from leaves(command, f"{name} {word}")
        else:
            yield f"{name} {word}", command


COMMANDS = dict(leaves(typer.main.get_command(app)))


def options_of(*commands):
    return {o for c in commands for p in c.params for o in (*p.opts, *p.secondary_opts)}


def test_every_command_and_protocol_is_in_the_reference():
    assert re.findall(r"^\| `(dadta [a-z ]+)`", PAGES["docs/commands.md"], re.M) == list(COMMANDS)
    assert set(PROTOCOLS.built_in()) <= set(re.findall(r"`([\w-]+)`", PAGES["docs/protocols.md"]))


@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_in_a_commands_help_can_be_parsed(name):
    command = COMMANDS[name]
    example = " ".join(command.help.partition(f"Example: {name}")[2].split())
    assert command.make_context(name, shlex.split(example)).params["as_json"] is False


@pytest.mark.parametrize("page", PAGES)
def test_what_a_page_names_exists(page):
    text, project = PAGES[page], tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", text):
        path = (ROOT / page).parent / target
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for quoted in re.findall(r"`([^`\n]+)`", text):
        named = [
            command for name, command in COMMANDS.items() if f"{quoted} ".startswith(name + " ")
        ]
        assert named or not quoted.startswith("dadta ")
        known = options_of(*(named or COMMANDS.values())) | {"--help"}
        assert set(re.findall(r"(?<!\S)--[a-z-]+", quoted)) <= known, quoted
    for target in re.findall(r"(?:^|`)make ([\w-]+)", text, re.M):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text("utf-8")
    for extras in re.findall(r'pip install "\.\[(.+?)\]"', text):
        assert set(extras.split(",")) <= set(project["project"]["optional-dependencies"])
