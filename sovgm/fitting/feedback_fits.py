"""The coefficients of structures with feedback. Their cost has local minima.

So each is started twice: from a simpler structure's solution, and from a regression on the
measured output with its spikes removed. That is done on a stretch, and refined on all samples.
"""

from dataclasses import replace

import numpy as np

from sovgm import backends
from sovgm.filters.arrays import Array
from sovgm.filters.volterra.terms import Terms, delay_line
from sovgm.fitting import output_error, reweighting
from sovgm.fitting.least_squares import Problem
from sovgm.fitting.outliers import spikes
from sovgm.fitting.output_error import OutputError, Piece, Run
from sovgm.fitting.records import Records, stretch
from sovgm.stream.design import LARGEST_TARGET, Design
from sovgm.stream.tap_line import TapLines

ORDERS = (1, 2, 3, 4, 6, 8)  # of the linear feedback, each of which starts the next
_STRETCH = 8192
LONGEST_DELAY = _STRETCH // 2  # that needs no longer stretch
_SCALE_SAMPLES = 2000  # from which the residuals' deviation is taken
_RESPONSE = 512
_PREFILTERINGS = 4
_TRIAL_STEPS, _STEPS = 4, 25
_ROUGH, _FINE = 2e-3, 1e-6  # the gain of a step at which the search ends, and the final fit


def _piece(design: Design, x: Array, d: Array) -> Piece:
    taps, whole = TapLines(design).push(design.standardised(x), gaps=0.0)
    begin = design.terms.delay
    used = whole[begin:] & (np.abs(d[begin:]) <= LARGEST_TARGET)
    d, scale = np.where(used, d[begin:], 0.0), design.output
    first = np.median(d[used][:5]) if used.any() else scale.centre
    return Piece(taps[:, begin:], d, used, float(first - scale.centre) / scale.spread)


def usable_samples(design: Design, records: Records) -> int:
    return sum(int(_piece(design, x, d).used.sum()) for x, d in records)


def in_place(values: Array, records: Records, delay: int) -> Array:
    """A value for each sample of the pieces as one for each of the records, NaN before them."""
    reached = np.concatenate([np.arange(len(d)) >= delay for _, d in records])
    placed = np.full(len(reached), np.nan)
    placed[reached] = values
    return placed


class RobustProblem(OutputError):
    """The free-run error of some records under the design's weight."""

    def __init__(self, design: Design, records: Records, backend: str) -> None:
        terms, self.design = design.terms, design
        pieces = [_piece(design, x, d) for x, d in records if len(d) > terms.delay]
        loop = backends.product_loop(backend if any(terms.feedback[1:]) else "numpy")
        super().__init__(design.feedback, pieces, loop)
        forgetting = design.settings["forgetting"]
        self.memory_weight = self.used * forgetting ** np.arange(len(self.d))[::-1]
        rows = np.flatnonzero(self.used)
        self._rows = rows = rows[
            np.linspace(0, len(rows) - 1, min(len(rows), _SCALE_SAMPLES), dtype=int)
        ]
        tap = np.concatenate([piece.inputs[0] for piece in pieces])[None, rows]
        kept = forgetting ** (len(self.d) / len(rows))
        self._sample = Problem(Terms((1,)), tap, self.d[rows], self.used[rows], kept)

    def deviation(self, residuals: Array) -> float:
        found = self._sample.deviation(residuals[self._rows], self.design.terms.size)
        return found if np.isfinite(residuals).all() else np.inf

    def weigh(self, residuals: Array) -> tuple[Array, float]:
        deviation = self.deviation(residuals)
        weight = reweighting.weigh(self.design.recursion.weighting, residuals, deviation)
        return weight * self.memory_weight, deviation

    def noise_gain(self, h: Array) -> float:
        """The share of white noise's power that the linear part passes, but for the slowest."""
        terms, impulse = self.design.terms, np.eye(1, _RESPONSE)[0]
        response, gain = np.diff(self.feedback.filtered(h, impulse), prepend=0), 0.0
        signals = np.array([terms.taps[tap].signal for tap in terms.taps_of[1]])
        for number in np.unique(signals[signals < len(terms.inputs)]):
            gain += np.square(np.convolve(response, h[terms.parts[1]][signals == number])).sum() / 2
        return gain

    def misfit(self, run: Run) -> float:
        """A robust size of the error, by which starts are compared."""
        sizes = np.abs(run.residuals[self._rows])
        size = float(sizes.clip(max=3 * self.deviation(run.residuals)).mean())
        return size if np.isfinite(size) else np.inf

    @np.errstate(all="ignore")
    def regression(self, residuals: Array) -> Run:
        """Least squares on the measured output, less the spikes that `residuals` show.

        Filtering both sides by the last linear feedback undoes the bias, as Steiglitz and McBride
        did for linear models.
        """
        feedback, past = self.feedback, self.design.terms.fed_back
        equations, cleaned = [], self.d - spikes(residuals)
        for piece, d in zip(self.pieces, self.by_piece(cleaned), strict=True):
            tapped = np.concatenate([np.zeros(past), (d - feedback.centre) / feedback.spread])
            u = feedback.regressors(np.concatenate([piece.inputs, delay_line(tapped[:-1], past)]))
            known = np.convolve(piece.used, np.ones(past + 1))[: len(d)] > past
            known[: max(self.design.terms.spans)] = False
            equations.append(np.concatenate([u, d[None]]) * known)
        h = np.zeros(self.design.terms.size)
        for _ in range(1 + _PREFILTERINGS):
            rows = np.concatenate([feedback.filtered(h, each) for each in equations], axis=1)
            factor = output_error.triangle(rows.T)
            if not np.isfinite(factor).all():
                break
            h = feedback.stabilised(output_error.damped_solutions(factor)(1e-20))
        return self.run(h, self.guessed_starts)


def _simpler(terms: Terms) -> Terms | None:
    """The structure whose solution is a start for this one."""
    if terms.order > 1:
        return terms.up_to(1)
    lower = max((order for order in ORDERS if order < terms.fed_back), default=0)
    if not lower:
        return None
    return terms.with_signals([*((min(m[0], lower + 1),) for m in terms.inputs), (lower,)])


class FeedbackFits:
    """Fits of any terms on the scales of `design`. Each is made once."""

    def __init__(self, design: Design, records: Records, backend: str) -> None:
        self._design, self._backend = design, backend
        waiting = design.terms.delay if design.terms.delay > LONGEST_DELAY else 0
        self.records = stretch(records, _STRETCH + waiting, design.settings["forgetting"])
        self._found: dict[Terms, Run] = {}
        self.work = 0.0  # so far, in samples times coefficients squared

    def design(self, terms: Terms, run: Run | None = None) -> Design:
        """With a run, predictions start as its first record did."""
        start = () if run is None else tuple(run.starts[0].tolist())
        return replace(self._design, terms=terms, start=start)

    def problem(self, terms: Terms, records: Records) -> RobustProblem:
        return RobustProblem(self.design(terms), records, self._backend)

    def rough(self, terms: Terms) -> Run:
        """The solution on the stretch."""
        if terms not in self._found:
            self._found[terms] = run = self._fit(terms)
            self.work += len(run.residuals) * (terms.size + 10) ** 2
        return self._found[terms]

    def _fit(self, terms: Terms) -> Run:
        problem, simpler = self.problem(terms, self.records), _simpler(terms)
        if simpler is None:
            starts = [
                problem.regression(
                    np.where(problem.used, problem.d - self._design.output.centre, 0)
                )
            ]
        else:
            earlier, h = self.rough(simpler), np.zeros(terms.size)
            places = simpler.positions_in(terms)
            h[places[places >= 0]] = earlier.h[places >= 0]
            before = np.pad(
                earlier.starts, ((0, 0), (terms.fed_back - simpler.fed_back, 0)), "edge"
            )
            starts = [problem.run(h, before), problem.regression(earlier.residuals)]
        tried = [problem.minimise(run, problem.weigh, _TRIAL_STEPS, _ROUGH) for run in starts]
        return problem.minimise(min(tried, key=problem.misfit), problem.weigh, _STEPS, _ROUGH)

    def refined(self, terms: Terms, records: Records) -> tuple[RobustProblem, Run]:
        """The solution on records that may be more than the stretch."""
        problem, rough = self.problem(terms, records), self.rough(terms)
        is_same = len(problem.d) == len(rough.residuals)
        run = problem.run(rough.h, rough.starts if is_same else problem.guessed_starts)
        return problem, problem.minimise(run, problem.weigh, _STEPS, _FINE)
