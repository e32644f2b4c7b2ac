"""Yes-or-no questions for `ask`: a user's list, and built-in ones whose answers are known."""

from collections.abc import Sequence
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from dadta.errors import DadtaError
from dadta.settings import Settings
from dadta.spreadsheets import Row, read_table

LONGEST_QUESTION = 300

_ANSWER_COLUMNS = ("known", "answer", "known answer", "right", "right answer", "correct answer")
_SPELLINGS = {
    **dict.fromkeys(("yes", "y", "true"), "yes"),
    **dict.fromkeys(("no", "n", "false"), "no"),
    **dict.fromkeys(("", "?", "unknown"), ""),
}


def _spell(value: object) -> object:
    return _SPELLINGS.get(str(value).strip().casefold(), value)


Known = Annotated[Literal["", "yes", "no"], BeforeValidator(_spell)]


class ListedQuestion(Settings):
    """A question, with its answer if that is known. One with no text stands for the list's next."""

    text: str = Field(max_length=LONGEST_QUESTION)
    known: Known = ""


def _read_row(path: Path, row: Row) -> ListedQuestion:
    if "answer 1" in row.cells:
        raise DadtaError(f"{path} offers three answers, as for `questions`. List yes-or-no ones.")
    text = " ".join(row.cells["question"].split())
    if len(text) > LONGEST_QUESTION or not any(map(str.isalnum, text)):
        raise DadtaError(f"{row.where}: give a question of up to {LONGEST_QUESTION} letters.")
    columns = [name for name in _ANSWER_COLUMNS if name in row.cells]
    if len(columns) > 1:
        raise DadtaError(f"{path} has the columns {' and '.join(columns)}. Keep one.")
    known = row.cells[columns[0]] if columns and not row.is_missing(columns[0]) else ""
    if known.casefold() not in _SPELLINGS:
        raise DadtaError(
            f"{row.where}: {columns[0]} is {known[:40]!r}. Give yes or no, or leave it empty. "
            "Quote a question that holds a comma."
        )
    return ListedQuestion.model_validate({"text": text, "known": known})


def _check_no_answers_are_missed(path: Path, rows: Sequence[Row]) -> None:
    """Known answers under a heading that is not read would leave the session with no checks."""
    if any(name in rows[0].cells for name in _ANSWER_COLUMNS):
        return
    for column in rows[0].cells:
        meanings = {_SPELLINGS.get(row.cells[column].casefold()) for row in rows}
        if None not in meanings and meanings != {""}:
            where = f"the column {column}" if column else "a column with no name"
            raise DadtaError(
                f"{path} has yes or no in {where}. If those are the true answers, call the column "
                "known. If not, remove it."
            )


def read_question_list(path: Path) -> list[ListedQuestion]:
    """Read a table with the column `question`, and perhaps one of known answers."""
    with read_table(path, ("question",)) as rows:
        questions = [_read_row(path, row) for row in rows]
    if not questions:
        raise DadtaError(f"{path} has no questions. Add a row for each.")
    _check_no_answers_are_missed(path, rows)
    return questions


@cache
def built_in_pairs() -> list[list[str]]:
    """Pairs of like questions. The answer to the first of each is yes, and to the second no."""
    text = resources.files("dadta.protocols.bedside").joinpath("ask.csv").read_text("utf-8")
    return [line.split(",") for line in text.splitlines()[1:]]
