"""A stream's own past outputs, and learning through them."""

from dataclasses import dataclass, replace

import numpy as np

from sovgm.filters.arrays import Array, Mask
from sovgm.filters.loop import Loop
from sovgm.filters.volterra.feedback import Feedback, ProductLoop
from sovgm.stream.design import LARGEST_TARGET, Design
from sovgm.stream.tap_line import since_gap


def bounded(design: Design, largest_target: float) -> Feedback:
    """The feedback. A filter that was not fitted clips its outputs at twice the largest target."""
    if np.isfinite(design.output.high):
        return design.feedback
    low, high = design.feedback.low.copy(), design.feedback.high.copy()
    low[-design.terms.fed_back :] = -2 * largest_target
    high[-design.terms.fed_back :] = 2 * largest_target
    return replace(design.feedback, low=low, high=high)


@dataclass
class OutputLine:
    """Time runs along the last axis, oldest first. Without feedback, the arrays are empty."""

    outputs: Array  # as they are tapped
    gradients: Array  # of each, by h
    blind: int = 0  # for so many more samples, a gap of the input still shows in them

    @classmethod
    def at_start(cls, design: Design) -> "OutputLine":
        terms = design.terms
        outputs = np.array(design.start or [0.0] * terms.fed_back)
        return cls(outputs, np.zeros((terms.size, terms.fed_back)))

    def predict(
        self, feedback: Feedback, h: Array, inputs: Array, whole: Mask, loop: ProductLoop
    ) -> tuple[Array, Mask]:
        """The free run for the inputs' taps, and the samples in which no gap shows."""
        past = len(self.outputs)
        tapped = feedback.run(h, inputs, self.outputs, loop)
        self.outputs = tapped[-past:]
        if self.blind or not whole.all():
            reach = feedback.reach(h)
            since = since_gap(~whole, before=reach - self.blind)
            whole, self.blind = since > reach, int(max(0, reach - since[-1]))
        return feedback.centre + feedback.spread * tapped[past:], whole

    def adapt(
        self, feedback: Feedback, engine: Loop, inputs: Array, is_whole: bool, target: float
    ) -> tuple[float, float]:
        """One sample's output and weight. The update's regressor is the output's gradient."""
        h, taps = engine.peek("h")[:, 0], np.concatenate([inputs, self.outputs[::-1]])
        u = feedback.regressors(taps[:, None])[:, 0]
        output = float(u @ h)
        gradient = u + self.gradients @ feedback.slopes(h, taps[:, None])[::-1, 0]
        self.outputs = np.append(self.outputs[1:], (output - feedback.centre) / feedback.spread)
        self.gradients = np.column_stack([self.gradients[:, 1:], gradient])
        if not is_whole or self.blind:
            self.blind = self.blind - 1 if is_whole else feedback.reach(h)
            return np.nan, 0.0
        if not abs(target) <= LARGEST_TARGET:
            return output, 0.0
        before = h.copy()
        weight = engine.learn(taps, gradient, target - output)  # type: ignore[arg-type]
        if feedback.stabilised(h) is not h:  # the step would make the linear part unstable
            h[:] = before
        return output, float(weight)
