"""A recipe: how a window becomes features, which of them are kept, and what classifies them."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dadta.errors import DadtaError, choices
from dadta.files import check_version, read_toml
from dadta.nirs.filters import FilterName
from dadta.settings import Settings, check

RECIPE_VERSION = 1

Pool = Literal["temporal", "spatial", "both"]
Features = Literal["profile", "cosines", "mean-and-slope", "slopes-from-onset", "slopes-between"]
Selector = Literal["none", "genetic", "forward", "floating", "fcbf"]
Count = Annotated[int, Field(ge=1, strict=True)]


class Recipe(Settings):
    """docs/decoding.md explains each setting."""

    version: Literal[1] = 1
    name: str
    signals: tuple[Literal["light", "hbo", "hbr", "thb"], ...] = Field(("hbo", "hbr"), min_length=1)
    normalise: Literal["none", "window", "trailing"] = "none"
    history_s: float = Field(90, gt=0, le=3600)  # up to the window's end, to normalise and filter
    low_pass: FilterName = "none"
    features: Features = "mean-and-slope"
    pools: tuple[Pool, ...] = Field(("temporal",), min_length=1)
    selector: Selector = "none"
    select: Count = Field(8, le=32)
    classifier: Literal["lda", "shrinkage-lda", "response"] = "shrinkage-lda"
    bags: Count = Field(1, le=1000)
    one_versus_one: bool = False
    confidence: float = Field(0, ge=0, lt=1)  # below this probability, there is no decision
    folds: Count = Field(5, ge=2)  # these two are for shuffled folds
    repeats: Count = Field(10, le=10_000)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if len(set(self.signals)) < len(self.signals) or len(set(self.pools)) < len(self.pools):
            raise ValueError("a signal or a pool is listed twice; list each once")
        if "light" in self.signals and (len(self.signals) > 1 or self.spatial):
            raise ValueError("light goes with no other signal and no spatial pool; use hbo and hbr")
        if self.classifier == "response" and (
            self.features not in ("profile", "cosines")
            or (self.signals, self.selector) != (("hbo", "hbr"), "none")
            or self.spatial
            or self.votes
        ):
            raise ValueError(
                'classifier = "response" takes the profile or the cosines of hbo and hbr, with no '
                'selector, pool or vote; choose classifier = "shrinkage-lda" for those'
            )
        if self.confidence and self.votes:
            raise ValueError("a vote has no probability, so it cannot have a confidence")
        return self

    @property
    def spatial(self) -> bool:
        return self.pools != ("temporal",)

    @property
    def votes(self) -> bool:
        return len(self.pools) > 1 or self.bags > 1 or self.one_versus_one

    def changed(self, source: object, **settings: object) -> "Recipe":
        """`source` says where the settings came from, in messages."""
        return check(Recipe, self.model_dump() | settings, source)


_POWER = Recipe(
    name="", normalise="trailing", low_pass="power", features="slopes-between", classifier="lda"
)
_WEYAND = Recipe(
    name="",
    signals=("hbo", "hbr", "thb"),
    normalise="window",
    low_pass="weyand",
    features="slopes-from-onset",
    pools=("temporal", "spatial", "both"),
    classifier="lda",
    one_versus_one=True,
)
RECIPES = {
    name: base.changed(name, name=name, **settings)
    for name, base, settings in (
        ("default", Recipe(name=""), dict[str, object](features="profile", classifier="response")),
        (
            "three-state",
            _POWER,
            {"signals": ["light"], "selector": "genetic", "select": 10, "folds": 6, "repeats": 5},
        ),
        ("intersession", _POWER, {"selector": "forward", "select": 5, "folds": 6, "repeats": 25}),
        ("personalised", _WEYAND, {"selector": "fcbf", "bags": 10, "folds": 10, "repeats": 10}),
        ("online", _WEYAND, {"selector": "floating", "folds": 5, "repeats": 30}),
    )
}


def find_recipe(recipe: Recipe | Path | str, confidence: float | None = None) -> Recipe:
    """By its name, or from a TOML file, which may start from a built-in one with `base`."""
    if confidence is not None:
        return find_recipe(recipe).changed("--confidence", confidence=confidence)
    if isinstance(recipe, Recipe):
        return recipe
    path = Path(recipe)
    if path.suffix.lower() != ".toml":
        return _built_in(str(recipe), " Or name a .toml file.")
    values = {"name": path.stem, **read_toml(path)}
    check_version(path, "recipe", values.get("version"), RECIPE_VERSION)
    base = values.pop("base", None)
    inherited = (
        {} if base is None else _built_in(str(base), f" Correct `base` in {path}.").model_dump()
    )
    return check(Recipe, inherited | values, path)


def _built_in(name: str, remedy: str) -> Recipe:
    if name not in RECIPES:
        raise DadtaError(f"There is no recipe {name!r}. {choices(name, RECIPES)}{remedy}")
    return RECIPES[name]
