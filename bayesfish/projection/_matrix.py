"""Population matrices as plain arrays, with age on the last axis."""

from typing import NamedTuple

import numpy as np

_SHIFT = 1e-9  # of the inverse iteration above lambda, relative
_NEGLIGIBLE = 1e-18


class Matrix(NamedTuple):
    """The subdiagonal, top row and diagonal, all of one shape. The last ``onward`` is unused.

    A Leslie matrix has nothing on its diagonal but the survival of a plus group.
    """

    onward: np.ndarray
    fertility: np.ndarray
    staying: np.ndarray


def growth_rate(matrix: Matrix) -> np.ndarray:
    """The dominant eigenvalue, as the root of the Euler-Lotka equation (Caswell 2001).

    ``sum(l[a] * fertility[a] * lambda**-(a + 1)) = 1``, where ``l`` is survivorship and staying
    in a class adds a geometric tail. The sum falls as lambda rises and its logarithm is convex, so
    Newton's method, kept in a bracket, finds the root even for life histories that cycle, on which
    power iteration fails.
    """
    by_age = _oldest_first(matrix)
    # The eigenvalue is at least any diagonal entry, and at most the largest column sum.
    low, high = by_age.staying.max(axis=0), np.sum(by_age, axis=0).max(axis=0)
    rate, found = np.minimum(low + 1, high), np.full(low.shape, np.nan)
    for _ in range(80):
        young, slope = _discounted_young(by_age, rate)
        low, high = np.where(young > 1, rate, low), np.where(young > 1, high, rate)
        with np.errstate(all="ignore"):
            gap = np.log(young)
            newton = rate - gap * (young / slope)
        close = (np.abs(gap) < 1e-10) | (high - low <= 1e-15 * high)
        found = np.where(np.isnan(found) & close, np.fmin(np.fmax(newton, low), high), found)
        if not np.isnan(found).any():
            break
        rate = np.where((newton > low) & (newton < high), newton, (low + high) / 2)
    return np.where(np.isnan(found), low, found)


def _oldest_first(matrix: Matrix) -> Matrix:
    return Matrix(*(np.ascontiguousarray(np.moveaxis(each, -1, 0)[::-1]) for each in matrix))


def _discounted_young(by_age: Matrix, rate: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The Euler-Lotka sum, and its derivative in the rate."""
    value = slope = np.zeros(())
    with np.errstate(all="ignore"):
        for onward, fertility, staying in zip(*by_age, strict=True):
            young = fertility + np.where(onward > 0, onward * value, 0.0)
            value = np.where(young > 0, young / (rate - staying), 0.0)
            slope = (onward * slope - value) / (rate - staying)
    return value, slope


def net_reproductive_rate(matrix: Matrix) -> np.ndarray:
    """R0: the young that one fish of the first class leaves in its life."""
    return _discounted_young(_oldest_first(matrix), 1.0)[0]


def generation_time(matrix: Matrix) -> np.ndarray:
    """``log(R0) / log(lambda)``, or its limit where lambda is 1."""
    rate, by_age = growth_rate(matrix), _oldest_first(matrix)
    with np.errstate(all="ignore"):
        young, slope = _discounted_young(by_age, 1.0)
        time = np.where(np.abs(rate - 1) < 1e-8, -slope / young, np.log(young) / np.log(rate))
    return np.where(np.isfinite(time), time, np.nan)


def damping_ratio(matrix: Matrix) -> np.ndarray:
    """The dominant eigenvalue over the modulus of the next."""
    moduli = np.sort(np.abs(np.linalg.eigvals(dense(matrix))), axis=-1)
    second = moduli[..., -2] if moduli.shape[-1] > 1 else 0.0
    with np.errstate(all="ignore"):
        return moduli[..., -1] / second


def _eigenvectors(matrix: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """The right and left dominant eigenvectors, each summing to 1; NaN where lambda is 0.

    Just above lambda, ``(mu * I - A)**-1`` has no negative entry and one huge eigenvalue. So
    iterating it converges at once, also if the matrix cycles or has classes that never breed.
    Without its top row the matrix has two diagonals, and the formula of Sherman and Morrison (1950)
    puts that row back.
    """
    rate, (onward, fertility, staying) = growth_rate(matrix), _oldest_first(matrix)
    diagonal = np.where(rate > 0, rate * (1 + _SHIFT), 1.0) - staying
    first = np.zeros(onward.shape)
    first[-1] = 1.0
    with np.errstate(all="ignore"):
        right = _iterated(diagonal[::-1], onward[:0:-1], first[::-1], fertility[::-1])
        left = _iterated(diagonal, onward[1:], fertility, first)[::-1]
    right, left = (np.moveaxis(np.where(rate > 0, each, np.nan), 0, -1) for each in (right, left))
    return right, left


def _iterated(
    diagonal: np.ndarray, below: np.ndarray, column: np.ndarray, row: np.ndarray
) -> np.ndarray:
    """Inverse iteration of ``diagonal - below - outer(column, row)``, with age first."""

    def solved(vector: np.ndarray) -> np.ndarray:
        found = vector / diagonal
        for age, share in enumerate(shares):
            found[age + 1] += share * found[age]
        return found

    shares = below / diagonal[1:]
    vector, spread = np.ones(diagonal.shape), solved(column)
    spread /= np.abs(1 - (row * spread).sum(axis=0))
    for _ in range(8):  # each leaves a billionth of the error, which matters to the rarest ages
        vector = solved(vector)
        vector += spread * (row * vector).sum(axis=0)
        vector /= vector.sum(axis=0)
    return vector


def stable_structure(matrix: Matrix) -> np.ndarray:
    """The share in each class in the long run."""
    return _eigenvectors(matrix)[0]


def reproductive_value(matrix: Matrix) -> np.ndarray:
    """What a fish of each class adds to the far future, if one of the first class adds 1."""
    value = _eigenvectors(matrix)[1]
    return value / np.where(value[..., :1] > _NEGLIGIBLE, value[..., :1], np.nan)


def sensitivity(matrix: Matrix) -> np.ndarray:
    """``d lambda / d A[i, j] = v[i] * w[j] / (v . w)`` (Caswell 2001)."""
    w, v = _eigenvectors(matrix)
    return (v / (v * w).sum(axis=-1, keepdims=True))[..., :, None] * w[..., None, :]


def step(matrix: Matrix, numbers: np.ndarray) -> np.ndarray:
    """Numbers at age one year on."""
    born = (matrix.fertility * numbers).sum(axis=-1, keepdims=True)
    older = (matrix.onward * numbers)[..., :-1]
    return np.concatenate([born, older], axis=-1) + matrix.staying * numbers


def _step_back(matrix: Matrix, worth: np.ndarray) -> np.ndarray:
    """The transposed matrix times ``worth``."""
    older = np.concatenate([worth[..., 1:], np.zeros_like(worth[..., :1])], axis=-1)
    return matrix.fertility * worth[..., :1] + matrix.onward * older + matrix.staying * worth


def _shares(numbers: np.ndarray) -> np.ndarray:
    total = numbers.sum(axis=-1, keepdims=True)
    return numbers / np.where(total > 0, total, 1.0)


def transient_growth_rate(matrix: Matrix, numbers: np.ndarray, steps: int) -> np.ndarray:
    """``(N[steps] / N[0]) ** (1 / steps)``, the geometric mean of the yearly rates."""
    rate = np.ones(())
    for _ in range(steps):
        numbers = step(matrix, _shares(numbers))  # in shares, so that it cannot overflow
        rate = rate * numbers.sum(axis=-1) ** (1 / steps)
    return rate


def transient_sensitivity(matrix: Matrix, numbers: np.ndarray, steps: int) -> np.ndarray:
    """The derivative of `transient_growth_rate` by each entry.

    With ``u[t]`` the fish that one fish in year t leaves at the end, the derivative of
    ``log N[steps]`` is the sum over years of ``outer(u[t + 1], n[t]) / (u[t + 1] . n[t + 1])``.
    """
    history = [_shares(numbers)]
    for _ in range(steps - 1):
        history.append(_shares(step(matrix, history[-1])))
    worth, terms = np.ones(numbers.shape), []
    with np.errstate(all="ignore"):
        for shares in reversed(history):
            earlier = _step_back(matrix, worth)
            terms.append(worth / (earlier * shares).sum(axis=-1, keepdims=True))
            worth = _shares(earlier)
        total = np.stack(terms[::-1], axis=-1) @ np.stack(history, axis=-2)
        return total * (transient_growth_rate(matrix, numbers, steps) / steps)[..., None, None]


def dense(matrix: Matrix) -> np.ndarray:
    """The square matrix."""
    ages = np.arange(matrix.onward.shape[-1])
    square = np.zeros((*matrix.onward.shape, len(ages)))
    square[..., 0, :] = matrix.fertility
    square[..., ages, ages] += matrix.staying
    square[..., ages[1:], ages[:-1]] = matrix.onward[..., :-1]
    return square
