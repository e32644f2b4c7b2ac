"""What happens trial after trial. The built-in protocols, like yours, use only the names here.

Attributes:
    END: As a transition's `to`, it ends the trial.
    DARK: The display pattern 0, which shows nothing. Patterns 1 to 10 are the symbols.
    RED: The display pattern 11.
    GREEN: The display pattern 12.
    NO_DECISION: What the decoder gives for a window that it cannot decide.
    NO_ANSWER: The answer to a question that could not be answered.
    MOST_ROUNDS: How many rounds a question is given by default.
    TASKS: The built-in mental tasks. It maps each name to a title and an instruction.
    InputName: The type of a setting that names one of the rig's inputs. It is checked before the
        session starts.
    OutputName: The same for one of the rig's outputs.
    PanelName: The same for one of the rig's panels.
    TaskName: The type of a setting that names one of `TASKS`.
    Seconds: The type of a setting that is a time, from 0 to a day.
    Share: The type of a setting from 0 to 1.
    Symbol: The type of a setting that is a display pattern, from 1 to 12.
    TimeLimit: The type of `minutes`, with the label, help and limits that the built-in tasks give
        it. Give your own default, as in `minutes: TimeLimit = 30`.
    TrialCount: The same for `trials`.
    ResponseTime: The same for the seconds in which a subject must respond.
    Penalty: The same for the seconds that are added after an error.
    LitSymbol: The same for the pattern that a lit panel shows.
    Many: The type of a list, as in `Many[Seconds]`. A user may type it as `1,2,4`.
    Different: As `Many`, but no item may be listed twice.
    Names: The type of a list of names.
"""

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
