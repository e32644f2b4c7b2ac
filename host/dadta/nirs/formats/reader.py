"""What a reader of one file format offers."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Recording

START_BYTES = 1024


@dataclass(frozen=True)
class Reader:
    """Reads one format. Register an instance under the entry point `dadta.readers`.

    Args:
        recognises: Takes a path and its first 1,024 bytes, and says whether it is of this format.
            A folder has no bytes.
        read: Takes the path and the user's `Hints`, and returns a `dadta.Recording`. It raises
            `dadta.DadtaError` for a file that it cannot read.
        suffixes: The format's usual endings. They settle which of two readers gets a file.
        last_resort: Whether it is used only if no other reader recognises the file.

    Example:
        >>> import dadta, numpy
        >>> from dadta.plugins import Reader
        >>> def read(path, hints):
        ...     return dadta.Recording.from_array(numpy.load(path), 10, ["S1-D1 760", "S1-D1 850"])
        >>> reader = Reader(lambda path, start: b"NUMPY" in start, read, suffixes=(".npy",))
    """

    recognises: Callable[[Path, bytes], bool]
    read: Callable[[Path, Hints], Recording]
    suffixes: tuple[str, ...] = ()
    last_resort: bool = False
