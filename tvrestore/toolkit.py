"""The paper's algorithms as parts: combine any solver with any loss, operator and oracle.

A `Problem` holds one of each. A solver is a generator of its steps, and `solve` runs one to a
stopping rule. Equation numbers are those of Harchaoui, Juditsky and Nemirovski (2015), and
docs/toolkit.md has examples.
"""

from tvrestore.losses import Loss
from tvrestore.losses.maximum import Logistic, SmoothMaximum
from tvrestore.losses.multinomial import Multinomial
from tvrestore.losses.quadratic import Quadratic
from tvrestore.operators import Operator
from tvrestore.operators.convolution import Convolution
from tvrestore.operators.linear_map import LinearMap
from tvrestore.operators.sampling import Sampling
from tvrestore.operators.scores import Scores
from tvrestore.oracles import Oracle
from tvrestore.oracles.spectral import NuclearNorm, TraceNorm
from tvrestore.oracles.total_variation import TotalVariation
from tvrestore.solvers.ball import ball_steps
from tvrestore.solvers.composite import composite_steps
from tvrestore.solvers.driver import solve
from tvrestore.solvers.memory import Memory
from tvrestore.solvers.parametric import parametric_steps
from tvrestore.solvers.problem import Problem

__all__ = [
    "Convolution",
    "LinearMap",
    "Logistic",
    "Loss",
    "Memory",
    "Multinomial",
    "NuclearNorm",
    "Operator",
    "Oracle",
    "Problem",
    "Quadratic",
    "Sampling",
    "Scores",
    "SmoothMaximum",
    "TotalVariation",
    "TraceNorm",
    "ball_steps",
    "composite_steps",
    "parametric_steps",
    "solve",
]
