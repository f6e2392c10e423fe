"""The picture of the solver's times, as SVG."""

import math
from collections.abc import Sequence

COLOURS = {"baseline": "#777777", "ilp": "#d55e00", "optimal": "#0072b2", "overlap": "#009e73"}


def plot(sizes: Sequence[int], medians: dict[str, list[float]]) -> str:
    """Time against pods, both on logarithmic axes."""

    def x(pods: int) -> float:
        return round(100 + 400 * math.log10(pods / sizes[0]), 1)

    def y(value_ms: float) -> float:
        return round(300 - 40 * math.log10(value_ms * 100), 1)

    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 660 350" font-family="sans-serif" font-size="13">',
        "<title>Median time for one meeting against its pods</title>",
        '<rect width="660" height="350" fill="white"/>',
        '<text x="300" y="340" text-anchor="middle">pods</text>',
    ]
    for power in range(-2, 6):
        label = f"{10**power:g} ms" if power < 3 else f"{10 ** (power - 3)} s"
        parts.append(f'<path d="M90 {y(10**power)}H510" stroke="#dddddd"/>')
        parts.append(f'<text x="82" y="{y(10**power) + 4}" text-anchor="end">{label}</text>')
    parts += [f'<text x="{x(pods)}" y="320" text-anchor="middle">{pods}</text>' for pods in sizes]
    label_y = 0.0
    for method, values in sorted(medians.items(), key=lambda item: -item[1][-1]):
        points, colour = (
            [(x(pods), y(value)) for pods, value in zip(sizes, values, strict=True)],
            COLOURS[method],
        )
        line = " ".join(f"{a},{b}" for a, b in points)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{a}" cy="{b}" r="3.5" fill="{colour}"/>' for a, b in points]

        label_y = max(points[-1][1] + 4, label_y + 15)
        parts.append(f'<text x="518" y="{label_y:.1f}" fill="{colour}">{method}</text>')
    return "\n".join([*parts, "</svg>\n"])
