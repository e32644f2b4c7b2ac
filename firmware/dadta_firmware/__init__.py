"""The board's firmware. It knows no experiment and no pin number.

The main loop (mainloop, link, frames, commands, starting, tables, table_extras, limits) is ordinary
MicroPython. All the rest runs in interrupts: it is viper, and allocates nothing. Its state is in
preallocated arrays, and every number that it stores or passes is between 0 and 2**30, so a 32-bit
board, a 64-bit one and CPython compute the same thing.
"""

__version__ = "0.1.0"
