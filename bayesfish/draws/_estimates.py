"""Draws for quantities that were printed in a paper, or assumed, instead of fitted."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev
from scipy import special

from bayesfish._errors import DataError, choose, whole_number
from bayesfish.draws._currency import Quantity, check_range, labelled, where
from bayesfish.draws._intervals import LEVEL, check_level
from bayesfish.draws._pairing import SAMPLE, pair
from bayesfish.draws._sources import Source, fingerprint, stamped, stream

CHAINS, DRAWS = 4, 1000
_NODES, _REACH = 40, 4.0  # of the series for beta quantiles, and in standard deviations

# To the scale, back from it, and the range of values it can hold.
_SCALES: dict[str, tuple[Callable, Callable, float, float]] = {
    "linear": (np.positive, np.positive, -np.inf, np.inf),
    "log": (np.log, np.exp, 0.0, np.inf),
    "logit": (special.logit, special.expit, 0.0, 1.0),
}

_DOC = """

    Parameters
    ----------
    name
        What it is, as reports should show it. With the numbers it identifies the quantity:
        the same call gives the same draws, and any other call independent ones.
    value
        The mean, with ``sd``; the median, with ``interval``; alone, a fixed number. Give a
        Series with a named index, or a DataArray, for a value by age, prey or the like.
    sd
        Standard deviation (standard error) in the value's own unit.
    interval
        Lower and upper limits, in place of ``sd``. Each half is normal on the scale, so a
        lopsided interval is kept. Without ``value`` the median is its middle on the scale.
    scale
        ``"linear"`` for any number (normal), ``"log"`` for a positive one (lognormal), or
        ``"logit"`` for a proportion (beta with ``sd``; logit-normal with ``interval``).
    level
        Probability inside ``interval``.
    shared_error
        True if all the values come from one estimate, and so are too high or too low
        together. Otherwise their errors are independent.
    unit, source
        The unit, and the citation or reason, for reports.
    draws
        Draws in each of 4 chains.
    seed
        Fixes the draws.

    Returns
    -------
    xarray.DataArray
        With dimensions chain and draw, unless the value is fixed.
    """


def _maker(kind: str, summary: str) -> Callable[..., xr.DataArray]:
    def estimate(
        name: str,
        value: Quantity = None,
        *,
        sd: Quantity = None,
        interval: tuple[Quantity, Quantity] | None = None,
        scale: str = "linear",
        level: float = LEVEL,
        shared_error: bool = False,
        unit: str = "",
        source: str = "",
        draws: int = DRAWS,
        seed: int = 0,
    ) -> xr.DataArray:
        if not isinstance(name, str):
            raise DataError(f'Name the estimate first, as in bf.{kind}("abundance", 1245, sd=338).')
        choose("scale", scale, _SCALES)
        check_level(level)
        given = _numbers(name, value, sd, interval, scale)
        template = next(iter(given.values()))
        if sd is None and interval is None:
            record = Source(name, kind, ". ".join(filter(None, [_describe(given), source])))
            return stamped(template, name, unit, [record])

        labels = [index.tolist() for index in template.indexes.values()]
        identity = fingerprint(name, scale, level, labels, *(p.values for p in given.values()))
        shape = (CHAINS, whole_number("draws", draws, 1))
        own = [1 if shared_error else size for size in template.shape]
        deviate = stream(seed, identity).standard_normal((*shape, *own))
        numbers = {key: part.values for key, part in given.items()}
        if sd is None:
            values = _from_interval(deviate / special.ndtri(0.5 + level / 2), scale, **numbers)
        else:
            values = _from_moments(deviate, scale, **numbers)
        detail = f"{_describe(given, level)}, {scale} scale" + ", shared error" * shared_error
        record = Source(
            name,
            kind,
            ". ".join(filter(None, [detail, source])),
            draws=shape[0] * shape[1],
            stream=fingerprint(identity, seed)[:12],
        )
        array = xr.DataArray(values, template.coords, (*SAMPLE, *template.dims))
        return stamped(array, name, unit, [record])

    estimate.__name__ = estimate.__qualname__ = kind
    estimate.__doc__ = summary + _DOC
    return estimate


published = _maker("published", "Draws for an estimate printed in a paper or report.")
assumed = _maker("assumed", "Draws for a quantity nobody measured; reports mark it as assumed.")


def _numbers(
    name: str, value: Quantity, sd: Quantity, interval: tuple | None, scale: str
) -> dict[str, xr.DataArray]:
    if sd is not None and interval is not None:
        raise DataError(f"{name}: give `sd` or `interval`, not both.")
    if value is None and interval is None:
        raise DataError(f"{name}: give a value, or an interval.")
    if interval is not None and (not isinstance(interval, tuple | list) or len(interval) != 2):
        raise DataError(f"{name}: `interval` must be a pair, (lower, upper).")
    lower, upper = interval or (None, None)
    parts = {"value": value, "sd": sd, "lower": lower, "upper": upper}
    given = pair({key: labelled(v, f"{name}: {key}") for key, v in parts.items() if v is not None})
    given = dict(zip(given, xr.broadcast(*given.values()), strict=True))
    low, high = _SCALES[scale][2:]
    for key, part in given.items():
        if "draw" in part.dims:
            raise DataError(f"{name}: `{key}` is draws already. Use them as they are.")
        check_range(part, f"{name}: {key}", *((0.0, np.inf) if key == "sd" else (low, high)))

    if interval is not None:
        middle = given.get("value", given["lower"])
        bad = (given["lower"] > middle) | (middle > given["upper"])
        problem = "the interval must run from lower to upper, and hold the value"
        if not bad.any():
            bad = (given["lower"] == low) | (given["upper"] == high)
            problem = f"an interval on the {scale} scale cannot reach its limit. Give `sd` instead"
    elif sd is not None and scale != "linear":
        mean, spread = given["value"], given["sd"]
        room = mean * (1 - mean) if scale == "logit" else xr.where(mean > 0, np.inf, 0.0)
        bad = (spread > 0) & (spread**2 >= room)
        problem = f"no quantity on the {scale} scale has this mean and so large an SD. Check both"
    else:
        return given
    if bad.any():
        raise DataError(f"{name}{where(bad)}: {problem}.")
    return given


def _from_moments(deviate: np.ndarray, scale: str, value: np.ndarray, sd: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        if scale == "linear":
            drawn = value + sd * deviate
        elif scale == "log":
            variance = np.log1p((sd / value) ** 2)
            drawn = value * np.exp(np.sqrt(variance) * deviate - variance / 2)
        else:
            size = value * (1 - value) / sd**2 - 1
            drawn = _beta(value * size, (1 - value) * size, deviate)
    return np.where(sd > 0, drawn, value)


def _beta(a: np.ndarray, b: np.ndarray, deviate: np.ndarray) -> np.ndarray:
    """The beta quantiles of normal deviates.

    Each exact quantile is a slow search. But its log odds are smooth in the deviate, so a
    Chebyshev series through a few gives the rest, wherever its last terms vanish.
    """
    nodes = chebyshev.chebpts1(_NODES)
    grid = _REACH * nodes[:, None]
    sides = ((a.ravel(), b.ravel(), grid), (b.ravel(), a.ravel(), -grid))
    share, rest = (special.betaincinv(one, other, special.ndtr(z)) for one, other, z in sides)
    terms = chebyshev.chebvander(nodes, _NODES - 1).T @ np.log(share / rest) * (2 / _NODES)
    terms[0] /= 2
    terms = terms.reshape(_NODES, *a.shape)
    drawn = special.expit(chebyshev.chebval(deviate / _REACH, terms, tensor=False))
    rough = ~(np.abs(terms[-4:]).sum(axis=0) < 1e-10) | (np.abs(deviate) > _REACH)
    return special.betaincinv(a, b, special.ndtr(deviate), out=drawn, where=rough)


def _from_interval(
    reach: np.ndarray,
    scale: str,
    lower: np.ndarray,
    upper: np.ndarray,
    value: np.ndarray | None = None,
) -> np.ndarray:
    forward, back = _SCALES[scale][:2]
    low, high = forward(lower), forward(upper)
    middle = (low + high) / 2 if value is None else forward(value)
    return back(middle + reach * np.where(reach < 0, middle - low, high - middle))


def _describe(given: dict[str, xr.DataArray], level: float = LEVEL) -> str:
    first = next(iter(given.values()))
    if first.ndim:
        spread = "with SD" if "sd" in given else "with interval" if "lower" in given else "fixed"
        return f"By {' and '.join(map(str, first.dims))}, {spread}"
    text = {key: f"{float(part):,.6g}" for key, part in given.items()}
    if "sd" in text:
        return f"{text['value']} (SD {text['sd']})"
    if "lower" in text:
        limits = f"{level * 100:g}% interval {text['lower']} to {text['upper']}"
        return f"{text['value']} ({limits})" if "value" in text else limits
    return f"{text['value']}, fixed"
