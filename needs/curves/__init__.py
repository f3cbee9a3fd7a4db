"""Growth curves and the ways to fit them: arrays in, arrays out."""

from needs.curves.base import Curve
from needs.curves.gompertz import Gompertz
from needs.curves.logistic import LinearTail, Quadratic, Richards, Verhulst
from needs.curves.sir import Sir

CURVES: dict[str, Curve] = {
    "verhulst": Verhulst(),
    "gompertz": Gompertz(),
    "richards": Richards(),
    "richards-linear": LinearTail(),
    "quadratic": Quadratic(),
    "sir": Sir(),
}
# The curves that feed the infection ensemble.
WAVE_CURVES = ("verhulst", "gompertz", "richards", "sir")
