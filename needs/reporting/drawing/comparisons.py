"""Charts that compare places: scatter plots and ranked bars."""

from markupsafe import Markup

from needs.plumbing.arrays import Floats
from needs.reporting.drawing.axes import LETTER, Plot, Size, tick_labels
from needs.reporting.drawing.svg import BLUE, GREY, INK, INNER, RED, Canvas, dots, points, ticks
from needs.vocabulary.language import Language


def scatter_chart(
    language: Language,
    size: Size,
    description: str,
    x: Floats,
    y: Floats,
    x_label: str,
    slopes: tuple[float, ...] = (),
) -> Markup:
    """`slopes` are lines through the origin: the first solid, the second dashed."""
    across, up = ticks(0 if slopes else x.min(), x.max()), ticks(0, y.max())
    plot = Plot(size, description, (across[0], across[-1]), up, language, foot=29)
    for position, label in zip(plot.x(across), tick_labels(across, language), strict=True):
        plot.text(min(position, plot.width - 12), plot.bottom + 12, label, "middle")
    plot.text((plot.left + plot.right) / 2, plot.height - 3, x_label, "middle")
    for slope, (colour, dash) in zip(slopes, ((INK, ""), (RED, "5 3")), strict=False):
        end = min(across[-1], up[-1] / max(slope, 1e-9))
        plot.line(points(plot.x([0, end]), plot.y([0, slope * end])), colour, 1.2, dash)
    plot.line(dots(plot.x(x), plot.y(y)), BLUE, 4.5)
    return plot.markup()


def ranked_chart(description: str, names: list[str], values: Floats, labels: list[str], colour: str = BLUE) -> Markup:
    """Horizontal bars in the order given."""
    canvas, left = Canvas(330, 14 * len(names) + 4, description), 158
    low, label_room = min(values.min(), 0), LETTER * max(map(len, labels)) + 3
    # Falls go to the left of a zero line, and every label to the right of it or of its bar.
    per_unit = (326 - left - label_room) / max(max(values.max(), 0) - low, 1e-9)
    zero = left - low * per_unit
    for row, (name, length, label) in enumerate(zip(names, values * per_unit, labels, strict=True)):
        limit = 26 if name.isupper() else 32
        shown = name if len(name) <= limit else f"{name[: limit - 11]}…{name[-10:]}"
        canvas.text(left - 5, 14 * row + 11, shown, "end", INK)
        canvas.box(zero + min(length, 0), 14 * row + 3, max(abs(length), 0.6), 9.5, colour if length >= 0 else INNER)
        canvas.text(zero + max(length, 0) + 3, 14 * row + 11, label)
    if low:
        canvas.line(f"M{zero:.1f} 1V{canvas.height - 1}", GREY, 0.6)
    return canvas.markup()
