"""What the operator has chosen at a station."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from dadta.settings import Settings

STATIONS_OWN = "station"  # as a `model` or a `simulate`: what the stations file says
QUIET_MINUTES = 5


def _blank_as_none(value: Any) -> Any:
    return None if isinstance(value, str) and not value.strip() else value


_Blank = BeforeValidator(_blank_as_none)


class Form(Settings):
    """What the operator's form sends. With no protocol, it asks for a fitting."""

    protocol: str = ""
    subject: str = Field("", max_length=100)
    settings: dict[str, str] = Field(default_factory=dict)
    # At the bedside, whether the participant is simulated. In the lab, None: the equipment says.
    practice: bool | None = None
    speed: float = Field(1, ge=1, le=30)  # times real time, if everything is simulated
    nirs: str = ""
    montage: str = ""  # one that the console lists; by default the station's
    rate_hz: Annotated[float | None, _Blank] = Field(None, gt=0)
    leave_out: tuple[str, ...] = ()
    # A file in the folder, a calibration's condition, or "" for none. By default, the station's.
    model: str | None = None
    simulate: Literal["nobody", "expert", "learner", "observer", "station"] = "nobody"
    daily_rewards: Annotated[int | None, _Blank] = Field(None, ge=0)  # by default, as before
    daily_volume_ul: Annotated[float | None, _Blank] = Field(None, gt=0)
    quiet_minutes: Annotated[float | None, _Blank] = Field(QUIET_MINUTES, gt=0)

    @property
    def job(self) -> Literal["bedside", "lab"]:
        """Which of the console's two jobs it is for."""
        return "lab" if self.practice is None else "bedside"


class Plan(Settings):
    """A form as far as it has been filled in. It is kept as typed, and checked when it starts."""

    protocol: str = ""
    subject: str = Field("", max_length=100)
    typed: dict[str, dict[str, str]] = Field(default_factory=dict)  # settings, by protocol
    practice: bool | None = None
    speed: str = "1"
    nirs: str = ""
    montage: str = ""
    rate_hz: str = ""
    leave_out: tuple[str, ...] = ()
    model: str | None = None
    simulate: str = "nobody"
    daily_rewards: str = ""
    daily_volume_ul: str = ""
    quiet_minutes: str = str(QUIET_MINUTES)

    def as_form(self) -> dict[str, object]:
        """The values of the form that would start it."""
        settings = self.typed.get(self.protocol, {})
        return self.model_dump(exclude={"typed"}) | {"settings": settings}

    def after(self, form: Form) -> "Plan":
        """As it stands once a form has been started. A fitting leaves the protocol as it was."""
        values = form.model_dump(exclude={"settings"})
        for name in ("speed", "rate_hz", "daily_rewards", "daily_volume_ul", "quiet_minutes"):
            values[name] = "" if values[name] is None else f"{values[name]:.12g}"
        if not form.protocol:
            return Plan.model_validate(values | {"protocol": self.protocol, "typed": self.typed})
        return Plan.model_validate(values | {"typed": self.typed | {form.protocol: form.settings}})
