"""Checks made before a subject is brought in: of a protocol, a board, and the computer."""
