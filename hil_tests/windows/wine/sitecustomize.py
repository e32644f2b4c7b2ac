"""Run by each Python under Wine. It makes up for two functions that Wine 8 lacks."""

import _winapi
import ctypes

_find = ctypes.WinDLL.__getitem__


def _find_or_stand_in(library, name):
    return _find(library, "CM_Get_Version" if name == "CM_MapCrToWin32Err" else name)


ctypes.WinDLL.__getitem__ = _find_or_stand_in  # for pyserial's list of ports
del _winapi.CopyFile2  # shutil then copies files by itself
