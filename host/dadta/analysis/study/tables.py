"""Takes a study's traits, and results from elsewhere, from tables."""

from collections.abc import Sequence
from pathlib import Path

from dadta.analysis.study.scores import ACCURACY, Scores, Value
from dadta.decode.scores import chance_limit
from dadta.errors import DadtaError
from dadta.record.names import subject_key
from dadta.spreadsheets import Row, read_table

_PERSON = ("subject", "participant", "participant id", "person", "id")
_NOT_MEASURES = {*_PERSON, "session", "condition", "trials", "classes", ""}
_MOST_COUNTED = 10**6
_SUMMARIES = {"mean", "average", "median", "total", "sum", "overall", "stdev", "std"}
_SPREADS = {"sd", "s.d", "se", "sem", "min", "max", "n"}


def _name(scores: Scores, row: Row) -> str:
    name = next(row.cells[key] for key in _PERSON if key in row.cells)
    if not name:
        raise DadtaError(f"{row.where} names nobody. Fill in the subject.")
    return scores.person(name)


def _whole(row: Row, column: str, least: int, most: int = _MOST_COUNTED) -> int | None:
    value = row.number(column) if column in row.cells else None
    if value is not None and (value % 1 or not least <= value <= most):
        raise DadtaError(
            f"{row.where}: {column} is {row.cells[column]}. "
            f"Give a whole number from {least}, in digits alone."
        )
    return None if value is None else int(value)


def _of_people(scores: Scores, rows: Sequence[Row]) -> list[Row]:
    """The rows without a spreadsheet's closing ones, such as Mean.

    SD and the like may be someone's initials, so they are passed over only below such a row.
    """
    kept, is_below = [], False
    for row in rows:
        key = (name := _name(scores, row)).casefold().rstrip(":.")
        if key in _SUMMARIES or (is_below and key in _SPREADS):
            scores.notes.append(f"{row.where}: {name} is not a person, and is left out.")
            is_below = True
        else:
            kept.append(row)
    return kept


def add_results(scores: Scores, path: Path) -> None:
    """Read a table with a row for each result: accuracy in percent, or any other measure."""
    with read_table(path, ("|".join(_PERSON),)) as all_rows:
        rows = _of_people(scores, all_rows)
        columns = [
            column for row in rows[:1] for column in row.cells if column not in _NOT_MEASURES
        ]
        words = [c for c in columns if ACCURACY not in c and not any(r.is_number(c) for r in rows)]
        scores.notes += [
            f"{path.name}: {name} holds no numbers, and is not used." for name in words
        ]
        for row in rows:
            name, session = _name(scores, row), _whole(row, "session", 1) or 1
            classes = _whole(row, "classes", 2, 100) or 2
            trials = _whole(row, "trials", classes)
            limit = 100 * chance_limit([trials / classes] * classes) if trials else None
            where = name, session, " ".join(row.cells.get("condition", "").casefold().split())
            for column in (column for column in columns if column not in words):
                measure = column.removesuffix("(%)").removesuffix("%").strip()
                if (value := row.number(column, "%")) is None:
                    scores.notes.append(f"{name} has no {measure} in session {session}.")
                elif measure != ACCURACY:
                    scores.values.append(Value(*where, measure, value))
                elif 0 < value <= 1 and not row.cells[column].endswith("%"):
                    raise DadtaError(
                        f"{row.where}: accuracy is {value:g}, which looks like a fraction. "
                        "Give them in percent."
                    )
                elif 0 <= value <= 100:
                    scores.values.append(Value(*where, measure, value, trials, limit))
                else:
                    raise DadtaError(f"{row.where}: accuracy is {value:g}. Give 0 to 100.")
    scores.origins.add("tabled")


def add_traits(scores: Scores, path: Path) -> None:
    """Read a table with a row for each person.

    A column is a number if most of its cells are. Any other names groups.
    """
    people: dict[str, Row] = {}
    with read_table(path, ("|".join(_PERSON),)) as rows:
        for row in _of_people(scores, rows):
            if subject_key(name := _name(scores, row)) in map(subject_key, people):
                raise DadtaError(f"{row.where}: {name} is listed twice. Give each person one row.")
            people[name] = row
        for column in (c for row in rows[:1] for c in row.cells if c not in (*_PERSON, "")):
            known = {name: row for name, row in people.items() if not row.is_missing(column)}
            numeric = 2 * sum(row.is_number(column) for row in known.values()) > len(known)
            for name, row in known.items():
                number = row.number(column, "%") if numeric else None
                words = " ".join(row.cells[column].casefold().split())
                scores.traits[column][name] = words if number is None else number
            if lacking := ", ".join(name for name in people if name not in known):
                scores.notes.append(f"These have no {column}, and are not in its tests: {lacking}.")
    tested = {value.person for value in scores.values}
    for text, odd in (
        ("results, and no traits", tested - set(people)),
        ("traits, and no results", set(people) - tested),
    ):
        if odd:
            scores.notes.append(f"These have {text}: {', '.join(sorted(odd))}.")
