"""Did the data say anything, and do they agree with the priors? Answers in plain sentences."""

from collections.abc import Mapping

import numpy as np

from bayesfish.inference._groups import Groups
from bayesfish.inference._guide import Guide
from bayesfish.inference._parameters import LOG, Link, Values
from bayesfish.inference._pooling import SPREAD, TYPICAL
from bayesfish.inference._specification import Specification
from bayesfish.tables._digits import plain

# An interval half as wide as the prior's owes a quarter of its precision to the prior.
MOST_WIDTH = 0.5
_TAIL = 0.01
_ERASED = 1 / 3  # the share of its own difference from the rest that the median group keeps


def doubts(model: Specification, posterior: Values) -> list[str]:
    """Every doubt about a model's data and priors."""
    links = {name: model._declared[name].link for name in model._checked}
    given, specific = model._hierarchy.given, model._doubts(posterior)
    if len(model._groups) == 1:  # say it once
        links = {name: link for name, link in links.items() if f"`{name}`" not in str(specific)}
    prior = model._prior_draws((1, 2000), 0) if links or given else {}
    return [
        *model._sheet.doubts,
        *conflict_doubts(model, posterior, prior),
        *specific,
        *information_doubts(posterior, prior, links, model._groups),
        *pooling_doubts(model, posterior),
    ]


def pooling_doubts(model: Specification, posterior: Values) -> list[str]:
    """A sentence for each main parameter whose groups were drawn nearly to one value."""
    doubts = []
    for parameter in model._hierarchy.varying:
        name, forward = parameter.name, parameter.link.forward
        if name not in model._checked or parameter.dims or name + SPREAD not in posterior:
            continue
        value, typical, spread = (posterior[name + end] for end in ("", TYPICAL, SPREAD))
        step = min(max(1, value.size // 200_000), 8)  # the median of many groups needs few draws
        some = (forward(value[:, ::step]), forward(typical[:, ::step]), spread[:, ::step])
        own = Guide.learn(*some, {}).precision
        kept = np.mean(1 - 1 / (1 + own * spread**2), axis=(0, 1))
        # A small spread that the data insist on is a finding, and not the pooling's doing.
        if np.median(kept) < _ERASED and np.quantile(spread, 0.95) > (parameter.spread or 0) / 2:
            medians = np.median(value, axis=(0, 1))
            low, high = (plain(float(f"{x:.3g}")) for x in (medians.min(), medians.max()))
            doubts.append(
                f"Partial pooling has nearly erased the differences in `{name}` between groups "
                f"(now {low} to {high}), since each group's data are too weak to tell them from "
                'chance. That does not show them to be alike. Compare pooling="none".'
            )
    return doubts


def information_doubts(
    posterior: Values, prior: Values, links: Mapping[str, Link], groups: Groups
) -> list[str]:
    """A sentence for each of ``links`` whose posterior is not much narrower than its prior."""
    doubts = []
    for name, link in links.items():
        # Pooled groups learn from one another, so one is weak only if the typical value is too.
        levels = [key for key in (name, name + TYPICAL) if key in posterior]
        ratios = [_width(posterior[key], link) / _width(prior[key], link) for key in levels]
        ratio = np.where(ratios[-1] > MOST_WIDTH, ratios[0], 0.0)
        ratio = ratio.reshape(-1, len(groups)).max(axis=0)
        if (weak := ratio > MOST_WIDTH).any():
            doubts.append(
                f"The data did not inform `{name}` well{groups.mention(weak)}: its interval is "
                f"{'up to ' * int(weak.sum() > 1)}{ratio.max():.0%} as wide as the prior's, so "
                "the estimate leans on the prior."
            )
    return doubts


def conflict_doubts(model: Specification, posterior: Values, prior: Values) -> list[str]:
    """A sentence for each of the user's priors that has the posterior far out in its tail."""
    doubts = []
    for name in model._hierarchy.given:
        key = name + TYPICAL if name + TYPICAL in posterior else name
        if key not in posterior:  # the spread of a parameter that came from another model
            continue
        link = LOG if name.endswith(SPREAD) else model._declared[name].link
        middle = np.median(prior[key], axis=(0, 1))
        resists = model._hierarchy.priors[name].resists(posterior[key], middle, link)
        below = (prior[key] < np.median(posterior[key], axis=(0, 1))).mean(axis=(0, 1))
        if ((np.abs(below - 0.5) > 0.5 - _TAIL) & resists).any():
            doubts.append(
                f"The data conflict with your prior for `{name}`: they push it to the edge of "
                "what the prior allows. Check the prior's unit, or widen it."
            )
    return doubts


def _width(draws: np.ndarray, link: Link) -> np.ndarray:
    with np.errstate(all="ignore"):
        low, high = np.nanquantile(link.forward(draws), [0.05, 0.95], axis=(0, 1))
    return high - low
