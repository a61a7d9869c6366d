"""What an analysis read, will answer, assumes and cannot answer; and the fits made for it."""

import re
import textwrap
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from bayesfish.draws._estimates import DRAWS, assumed
from bayesfish.inference._fit import Fit
from bayesfish.inference._model import Model
from bayesfish.inference._sampling import TUNE

IN_PYTHON = "In Python each --flag is an argument of bf.Lake: --recruit-age 3 is recruit_age=3."
# The title and unit of each answer, in the order of a report.
QUANTITIES = {
    "eaten_kg": ("Prey eaten in a year", "kg"),
    "eaten_kg_per_1000": ("Prey eaten in a year by 1,000 fish", "kg"),
    "eaten_number": ("Number of prey eaten in a year", "prey"),
    "lambda_past": ("Past yearly change in the stock", ""),
    "lambda": ("Population growth at present rates, λ", ""),
    "z": ("Total mortality, Z", "1/year"),
    "abundance": ("Abundance of the sizes counted", "fish"),
    "stock_kg": ("Spawning stock", "kg"),
    "psd": ("Proportional size distribution, PSD", "%"),
    "length_share": ("Share of the catch in each length class", "proportion"),
    "age_share": ("Share of the fish at each age", "proportion"),
    "length_at_age_mm": ("Mean length at age", "mm"),
    "weight_g": ("Mean weight at length", "g"),
    "mature_share": ("Share mature at length", "proportion"),
}


@dataclass
class Plan:
    """Sentences that each part of the analysis adds as it looks at its sheets."""

    read: list[str] = field(default_factory=list)
    answered: dict[str, str] = field(default_factory=dict)  # how, by quantity
    assumed: list[str] = field(default_factory=list)
    lacking: dict[str, str] = field(default_factory=dict)  # why not, by quantity
    doubts: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # as in `read`, less the counts of rows

    def withhold(self, quantities: str, reason: str) -> None:
        """Give up on some quantities, named with spaces between them."""
        for name in quantities.split():
            self.answered.pop(name, None)
            self.lacking[name] = reason

    def sections(self) -> dict[str, list[str]]:
        """The plan in words, by heading. Empty sections are left out."""
        found = {
            "What was read": self.read,
            "What is answered, and how": _grouped(self.answered),
            "What is assumed": self.assumed,
            "What cannot be answered": _grouped(self.lacking),
        }
        return {heading: lines for heading, lines in found.items() if lines}

    def __str__(self) -> str:
        sections = self.sections() | ({"Warnings": self.doubts} if self.doubts else {})
        wrap = textwrap.TextWrapper(
            100, "  - ", "    ", break_on_hyphens=False, break_long_words=False
        )
        return "\n".join(
            "\n".join([heading, *(wrap.fill(line.replace("`", "")) for line in lines)])
            for heading, lines in sections.items()
        )


def _grouped(sentences: dict[str, str]) -> list[str]:
    names: dict[str, list[str]] = {}
    for name in filter(sentences.__contains__, QUANTITIES):
        names.setdefault(sentences[name], []).append(f"`{name}`")
    return [f"{', '.join(own)}: {sentence}" for sentence, own in names.items()]


def flag(name: str, key: object, value: object = "VALUE") -> str:
    """Give ``--name key=value`` as it can be typed, in the quotes that every shell takes."""
    words = f"{key}={value}"
    return f"--{name} " + (words if re.fullmatch(r"[\w=.,/+-]+", words) else f'"{words}"')


def span(years: Any) -> str:
    """Give "2024" or "2013 to 2024"."""
    first, last = int(min(years)), int(max(years))
    return str(first) if first == last else f"{first} to {last}"


@dataclass
class Run:
    """One carrying out of a plan, in which each model is fitted once."""

    seed: int
    plan: Plan
    draws: int = DRAWS  # in each chain
    fits: dict[str, Fit] = field(default_factory=dict)

    @property
    def drawing(self) -> dict[str, Any]:
        """The arguments with which anything else is drawn."""
        return {"seed": self.seed, "draws": self.draws}

    def fit(self, name: str, model: Model) -> Fit:
        """The model's fit, kept under ``name``."""
        if name not in self.fits:
            model._prepared = True
            self.fits[name] = model.fit(self.seed, draws=self.draws, tune=min(self.draws, TUNE))
        return self.fits[name]

    def assume(
        self, name: str, limits: tuple[float, float], scale: str = "log", **words: Any
    ) -> xr.DataArray:
        """Draws of something that nobody measured, from its 95% limits."""
        return assumed(name, interval=limits, scale=scale, **self.drawing, **words)
