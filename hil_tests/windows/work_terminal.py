"""Does to a Windows terminal what its user can: `work_terminal.py ctrl-c PID`, or `close PID`.

Wine sends no event when a window closes, so `close` follows Windows' steps. In each program of that
terminal, the newest first, it starts a thread at `CtrlRoutine`, and kills the program when the
thread ends. Windows would also kill it after five seconds; a test has no such clock.
"""

import ctypes
import sys
from ctypes import c_void_p, wintypes

import psutil

CTRL_C_EVENT, CTRL_CLOSE_EVENT = 0, 2
ALL_ACCESS, FOREVER, KILLED = 0x1FFFFF, 0xFFFFFFFF, 0xC000013A
kernel = ctypes.WinDLL("kernel32", use_last_error=True)


def close(pid):
    if not (process := kernel.OpenProcess(ALL_ACCESS, False, pid)):
        return  # it has ended with another
    routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, c_void_p)
    event = c_void_p(CTRL_CLOSE_EVENT)
    if thread := kernel.CreateRemoteThread(process, None, c_void_p(0), routine, event, 0, None):
        kernel.WaitForSingleObject(thread, wintypes.DWORD(FOREVER))
    kernel.TerminateProcess(process, wintypes.DWORD(KILLED))


def main(action, pid):
    kernel.FreeConsole()
    assert kernel.AttachConsole(pid), ctypes.WinError(ctypes.get_last_error())
    kernel.SetConsoleCtrlHandler(None, True)  # this helper ignores the Ctrl-C
    if action == "ctrl-c":
        assert kernel.GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0)
        return
    pids = (wintypes.DWORD * 64)()
    found = pids[: kernel.GetConsoleProcessList(pids, len(pids))]
    assert pid in found
    kernel.FreeConsole()
    programs = [psutil.Process(each) for each in found if each != psutil.Process().pid]
    for program in sorted(programs, key=lambda each: each.create_time(), reverse=True):
        close(program.pid)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
