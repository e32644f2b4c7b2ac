"""What happens trial after trial. The built-in protocols, like yours, use only the names here."""

from dadta.board.conditions import (
    if_above,
    if_below,
    if_faster,
    if_pressed,
    if_released,
    if_slower,
    on_timer,
    on_turn,
)
from dadta.board.table import (
    DARK,
    END,
    GREEN,
    RED,
    Flicker,
    Follow,
    State,
    Table,
    Train,
    after,
    on_decision,
    on_press,
    on_release,
)
from dadta.decode.decoder import NO_DECISION
from dadta.decode.evidence import MOST_ROUNDS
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
    LitSymbol,
    Many,
    Names,
    OutputName,
    PanelName,
    Penalty,
    ResponseTime,
    Seconds,
    Share,
    Symbol,
    TimeLimit,
    TrialCount,
    ms,
)
from dadta.protocols.weighing import Weigher
from dadta.record.asked import NO_ANSWER, Asked
from dadta.record.flags import Flags
from dadta.record.result import Result

__all__ = [
    "DARK",
    "END",
    "GREEN",
    "MOST_ROUNDS",
    "NO_ANSWER",
    "NO_DECISION",
    "RED",
    "TASKS",
    "Asked",
    "Asking",
    "Choosing",
    "Different",
    "Flags",
    "Flicker",
    "Follow",
    "InputName",
    "LitSymbol",
    "Many",
    "Mental",
    "Names",
    "OutputName",
    "PanelName",
    "Penalty",
    "Progress",
    "Protocol",
    "ResponseTime",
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
    "TimeLimit",
    "Train",
    "Trial",
    "TrialCount",
    "Weigher",
    "after",
    "feedback_states",
    "if_above",
    "if_below",
    "if_faster",
    "if_pressed",
    "if_released",
    "if_slower",
    "marker_code",
    "ms",
    "on_decision",
    "on_press",
    "on_release",
    "on_timer",
    "on_turn",
    "task_prompt",
    "task_screen",
]
