"""What a session's feeders and valves gave, in words."""

from dadta.printing import counted
from dadta.record.deliveries import Delivered, by_output, total_dose
from dadta.record.reader import Record


def _amount(total: Delivered) -> str:
    openings = counted(total.beyond_calibration, "opening")
    guess = f" (an estimate: {openings} beyond the calibrated range)"
    rounded = round(total.amount or 0, 1 if (total.amount or 0) >= 10 else 3)
    amount = f"{rounded:g} {total.unit} from {total.output}"
    return amount + guess if total.beyond_calibration else amount


def describe_amounts(record: Record) -> str:
    """The amounts, and what casts doubt on them. It has no last full stop, and may be empty."""
    deliveries, sentences = record.deliveries(), []
    totals = by_output(deliveries)
    if amounts := [_amount(total) for total in totals if total.unit]:
        sentences.append(f"Delivered {' and '.join(amounts)}")
    if joined := [delivery.rewards for delivery in deliveries if delivery.rewards > 1]:
        sentences.append(
            f"{sum(joined)} rewards overlapped, and ran together as "
            f"{counted(len(joined), 'opening')}"
        )
    charged = total_dose(deliveries).rewards
    if charged > sum(total.rewards for total in totals) + 0.05:
        sentences.append(
            f"By their time open, the rewards count as {round(charged, 1):g} for a ceiling"
        )
    if unmeasured := sum(total.unmeasured for total in totals):
        sentences.append(
            f"The end of {counted(unmeasured, 'opening')} was lost, so the usual length is assumed"
        )
    return ". ".join(sentences)
