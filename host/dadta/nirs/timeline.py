"""Where the first release kept the timeline, for programs that import it from here."""

from dadta.nirs.live.timeline import Arrival, Timeline

__all__ = ["Arrival", "Timeline"]
