"""The virtual and the emulated board, each with wires that a test can watch."""
