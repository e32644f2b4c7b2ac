"""What the pages that face a subject may see."""

from typing import Any

# The first of each is what the page must keep up with.
TOPICS = {"participant": ("screen", "frame", "status", "health"), "display": ("display", "shift")}


def for_subjects_page(topic: str, value: Any) -> Any:
    """A topic's value without what only the operator may know."""
    if value and topic in ("status", "health"):
        return {key: value[key] for key in ("state", "paused", "ending") if key in value}
    if value and topic == "screen" and value["private"]:
        return {"heading": "Please wait", "text": "We are choosing your tasks."}
    return value
