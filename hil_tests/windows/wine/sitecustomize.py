"""Run by each Python under Wine. Wine 8 lacks a function that pyserial's list of ports imports."""

import ctypes

_find = ctypes.WinDLL.__getitem__


def _find_or_stand_in(library, name):
    return _find(library, "CM_Get_Version" if name == "CM_MapCrToWin32Err" else name)


ctypes.WinDLL.__getitem__ = _find_or_stand_in
