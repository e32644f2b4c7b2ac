"""Replays a recording through the closed loop."""

from pydantic import Field

from dadta.protocols import (
    Progress,
    Protocol,
    State,
    Table,
    Trial,
    after,
    feedback_states,
    marker_code,
)


class Replay(Protocol):
    """Takes its cues from the events of the --nirs source, and rewards each correct decision."""

    name = "replay"
    adaptive = True  # each trial's timing is planned from where the stream has got to
    needs = ("nirs", "model", "events")
    main_settings = ("decision_ms", "minutes")

    decision_ms: int = Field(
        2000,
        ge=1,
        title="Wait for a decision",
        description="How long the board waits for the decoder before it counts no decision.",
    )

    def plan(self, progress: Progress) -> Trial | None:
        stream, model = progress.stream, progress.model
        assert stream is not None
        assert model is not None
        if progress.number >= len(stream.windows):
            return None
        window = stream.windows[progress.number]
        start_ms, end_ms = (
            max(1, round((sample - stream.sample) / stream.rate_hz * 1000))
            for sample in (window.start, window.end)
        )
        marker = marker_code(progress, model.classes.index(window.label))
        states = [
            State("wait", [after(start_ms, to="window")]),
            State("window", [after(max(1, end_ms - start_ms), to="decide")], marker=marker),
            *feedback_states(progress, window.label, self.decision_ms),
        ]
        return Trial(Table(states), cue=window.label, window_sample=window.start)
