"""What happens trial after trial. The built-in protocols, like yours, use only the names here."""

from dadta.board.table import (
    DARK,
    END,
    GREEN,
    RED,
    Flicker,
    State,
    Table,
    after,
    on_decision,
    on_press,
    on_release,
)
from dadta.decode.decoder import NO_DECISION
from dadta.protocols.asking import Asking
from dadta.protocols.feedback import feedback_states, marker_code
from dadta.protocols.mental import Mental
from dadta.protocols.protocol import Progress, Protocol, Trial
from dadta.protocols.rewarded import Choosing, Rewarded, Scored
from dadta.protocols.screen import Screen
from dadta.protocols.tasks import TASKS, TaskName, task_prompt, task_screen
from dadta.protocols.values import (
    Different,
    InputName,
    Many,
    Names,
    OutputName,
    PanelName,
    Seconds,
    Share,
    Symbol,
    ms,
)
from dadta.record.flags import Flags
from dadta.record.result import Result

__all__ = [
    "DARK",
    "END",
    "GREEN",
    "NO_DECISION",
    "RED",
    "TASKS",
    "Asking",
    "Choosing",
    "Different",
    "Flags",
    "Flicker",
    "InputName",
    "Many",
    "Mental",
    "Names",
    "OutputName",
    "PanelName",
    "Progress",
    "Protocol",
    "Result",
    "Rewarded",
    "Scored",
    "Screen",
    "Seconds",
    "Share",
    "State",
    "Symbol",
    "Table",
    "TaskName",
    "Trial",
    "after",
    "feedback_states",
    "marker_code",
    "ms",
    "on_decision",
    "on_press",
    "on_release",
    "task_prompt",
    "task_screen",
]
