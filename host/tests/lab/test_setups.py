"""Saved set-ups and montages, and the serial ports that are offered."""

import tomllib
from pathlib import Path

import pytest
from serial.tools.list_ports_common import ListPortInfo

from dadta.board.line import USB_ID
from dadta.errors import DadtaError
from dadta.lab.equipment import discovery
from dadta.lab.equipment.montages import add_montage, list_montages
from dadta.lab.equipment.setups import SavedSetup, hints_for, load_setups, save_setup

MONTAGE = (Path(__file__).parents[1] / "stored" / "1" / "montage.toml").read_text("utf-8")


@pytest.mark.parametrize(
    "typed",
    [
        '# Ward 4\n[[setup]]\nname\xa0= "Cart"\nsource = "lsl:A"  # by the door\nrate_hz = 5\n',
        '# Ward 4\r\nsetup = [{name = "Cart", source = "lsl:A", rate_hz = 5}]  # by the door',
    ],
)
def test_saving_keeps_comments_and_never_replaces_unasked(tmp_path, typed):
    (path := tmp_path / "setups.toml").write_text(typed, "utf-8-sig", newline="")
    save_setup(tmp_path, SavedSetup(name='Zoë\'s "cap"\\', source="serial:COM4", rate_hz=31.25))
    changed, before = (
        SavedSetup(name="cart", source="lsl:B", leave_out=["S1-D1"]),
        path.read_bytes(),
    )
    with pytest.raises(DadtaError, match="already a set-up called 'cart'"):
        save_setup(tmp_path, changed)
    assert path.read_bytes() == before
    save_setup(tmp_path, changed, replace=True)
    first, second = tomllib.loads(text := path.read_text("utf-8"))["setup"]
    assert first == {"name": "cart", "source": "lsl:B", "montage": "", "leave_out": ["S1-D1"]}
    assert (second["name"], second["rate_hz"]) == ('Zoë\'s "cap"\\', 31.25)
    assert "# Ward 4" in text
    assert "# by the door" in text


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"version = 2", "version 2"), (b"[[setup]", "not valid TOML"), (b"# Zo\xeb", "not UTF-8")],
)
def test_a_file_that_saving_would_harm_is_left_alone(tmp_path, content, cause):
    (tmp_path / "setups.toml").write_bytes(content)
    with pytest.raises(DadtaError, match=cause):
        save_setup(tmp_path, SavedSetup(name="Cart", source="lsl:A"))
    assert (tmp_path / "setups.toml").read_bytes() == content


def test_a_montage_is_checked_kept_and_never_overwritten(tmp_path):
    folder, other = tmp_path / "records", MONTAGE.replace("31.25", "10")
    names = [add_montage(folder, "C:\\caps/../My cap.TOML", t) for t in (MONTAGE, other, other)]
    assert names == ["My_cap.toml", "My_cap-2.toml", "My_cap-2.toml"]
    assert [hints_for(folder, name, None).rate for name in names] == [31.25, 10, 10]
    for text, cause in (("rate_hz = -1", "^bad.toml, line 1"), ("# a\n", "no montage")):
        with pytest.raises(DadtaError, match=cause):
            add_montage(folder, "bad.toml", text)
    assert [each.name for each in list_montages(folder)] == ["forehead", *sorted(names[:2])]
    (tmp_path / "outside.toml").write_text(MONTAGE)
    for name in ("../../outside.toml", str(tmp_path / "outside.toml")):
        with pytest.raises(DadtaError, match="There is no montage"):
            hints_for(folder, name, None)
        with pytest.raises(DadtaError, match="There is no montage"):
            save_setup(folder, SavedSetup(name="Cart", source="lsl:A", montage=name))
    assert load_setups(folder) == []
    assert len(hints_for(folder, "forehead", 5).montage.channels) == 18


def test_ports_are_listed_without_boards_even_if_streams_cannot_be(monkeypatch):
    board, adapter = ListPortInfo("COM3", True), ListPortInfo("COM4", True)
    board.vid, board.pid = USB_ID
    monkeypatch.setattr(discovery.list_ports, "comports", lambda: [adapter, board])
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    found = discovery.find_instruments()
    assert [(each.source, each.needs_montage) for each in found.sources] == [("serial:COM4", True)]
    assert 'pip install ".[live]"' in found.notes[0]
