"""A session's transcript: each question that was asked through NIRS, with what came of it."""

from typing import Any

from dadta.record.reader import Record
from dadta.record.result import last_of_each_question
from dadta.record.rows import MeaningRow


def transcript_rows(record: Record) -> list[dict[str, Any]]:
    """A row for each question. `truth` is what a simulated participant meant, or else None."""
    results = record.results()
    meanings = {row.trial: row.meant for row in record.read(MeaningRow)}
    truth = {
        (r.block, r.asked.number): meanings[r.id] for r in results if r.asked and r.id in meanings
    }
    return [
        {
            "block": result.block,
            "number": asked.number,
            "question": asked.question,
            "answer": asked.answer,
            "confidence": asked.confidence,
            "reason": asked.reason or None,
            "rounds": asked.rounds,
            "signal": asked.signal,
            "windows": asked.windows,
            "windows_decided": asked.windows_decided,
            "model_of": asked.model_of,
            "known": asked.known,
            "known_right": asked.known_right,
            "known_wrong": asked.known_wrong,
            "known_unanswered": asked.known_unanswered,
            "truth": truth.get((result.block, asked.number)),
            "time_s": (result.started_us if asked.is_over else result.ended_us) / 1e6,
        }
        for result, asked in last_of_each_question(results)
    ]
