"""A stored file of set-ups still opens, whole. No sample ever changes."""

from pathlib import Path

from dadta.lab.equipment.setups import load_setups


def test_version_1_of_the_set_ups():
    assert [tuple(vars(s).values()) for s in load_setups(Path(__file__).with_name("setups-1"))] == [
        ("Zoë's cart", "lsl:Aurora", "", None, ("S1-D1",)),
        ("Imagent", "serial:COM4,baud=57600", "forehead", 31.25, ()),
    ]
