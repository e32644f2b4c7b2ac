"""What a separate package needs to add a file reader or a live source. See docs/plugins.md."""

from dadta.nirs.formats.reader import Reader
from dadta.nirs.live.polled import LiveSource
from dadta.nirs.montage_file import Hints

__all__ = ["Hints", "LiveSource", "Reader"]
