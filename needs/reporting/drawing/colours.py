"""The colours of alerts and of diseases, which are the same on every chart and in every format."""

from collections.abc import Sequence
from dataclasses import dataclass

from needs.reporting.drawing.svg import BLUE, INNER, OUTER

# As in style.css.
WATCH = "#fbe7ae"
WARNING = "#eda928"
CRITICAL = "#9c3000"
CHECK = "#5b3f8c"
# After Okabe and Ito, darkened for thin lines. Amber and red are kept for alerts.
_OF_DISEASE = {"flu": "#0067a5", "covid": "#007f5c", "rsv": "#b04a86"}
_OF_OTHERS = ("#7a6a00", "#5b3f8c", "#56626e")


@dataclass(frozen=True)
class Shades:
    """For a forecast's middle, and for its two bands."""

    line: str = BLUE
    inner: str = INNER
    outer: str = OUTER

    @property
    def ramp(self) -> tuple[str, ...]:
        """Six classes of a map, from light to dark."""
        return tuple(_paler(self.line, share) for share in (0.92, 0.78, 0.6, 0.4, 0.2, 0))


def _paler(colour: str, share: float) -> str:
    channels = bytes.fromhex(colour[1:])
    return "#" + bytes(round(each + share * (255 - each)) for each in channels).hex()


def shades_of(disease: str, diseases: Sequence[str]) -> Shades:
    """`diseases` are all of the dataset's. One without a name has the usual blue."""
    if not disease:
        return Shades()
    others = [name for name in diseases if name not in _OF_DISEASE]
    colour = _OF_DISEASE.get(disease) or _OF_OTHERS[others.index(disease) % len(_OF_OTHERS)]
    return Shades(colour, _paler(colour, 0.6), _paler(colour, 0.82))
