"""The board's firmware. It knows no experiment and no pin number.

The main loop (mainloop, link, frames, commands, starting, tables, table_extras, limits) is ordinary
MicroPython. All the rest runs in the interrupt: it is viper, and allocates nothing. Its state is in
preallocated arrays, and every number that it stores is between 0 and 2**30, so a 32-bit board, a
64-bit one and CPython compute the same thing.

A call costs a board about 10 us. So no board runs `interrupts.serve` as it is written: the host
first puts the body of each viper function in the place of its call. `dadta.board.inlining` says
what such a function may do.
"""

__version__ = "0.2.0"
