"""The multi-class logistic loss, which is f of problem (33)."""

from dataclasses import dataclass

import numpy as np

from tvrestore.arrays import Array


@dataclass(frozen=True, eq=False)
class Multinomial:
    """The mean of `log(sum(exp(scores - scores[label])))` over the samples.

    The image holds the scores of all classes, sample after sample. `labels` count from 0.
    """

    labels: Array

    def value(self, image: Array) -> float:
        scores = self._shifted(image)
        own = scores[np.arange(len(scores)), self.labels]
        return float(np.mean(np.log(np.exp(scores, out=scores).sum(axis=1)) - own))

    def gradient(self, image: Array) -> Array:
        slopes = self._shifted(image)
        np.exp(slopes, out=slopes)
        slopes /= len(slopes) * slopes.sum(axis=1, keepdims=True)
        slopes[np.arange(len(slopes)), self.labels] -= 1 / len(slopes)
        return slopes.ravel()

    def _shifted(self, image: Array) -> Array:
        scores = image.reshape(len(self.labels), -1)
        return scores - scores.max(axis=1, keepdims=True)
