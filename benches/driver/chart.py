"""The main ratios as an SVG bar chart."""

from collections.abc import Sequence

from .errors import BenchError
from .report import Comparison

BARS = {
    "orders, parsed": "Tidy orders, parsed",
    "shuffled orders, parsed": "Orders with shuffled keys, parsed",
    "GitHub events, parsed": "Real GitHub events, parsed",
    "orders, as text": "Tidy orders, as JSON text",
    "shuffled orders, as text": "Orders with shuffled keys, as JSON text",
    "GitHub events, as text": "Real GitHub events, as JSON text",
    "1,000 `targeting` rules": "1,000 separate programs",
    "orders, numbers alone": "Columns of numbers",
    "flights, plain strings": "Real columns, with nulls and strings",
    "500,000 orders, JSON Lines": "JSON Lines, file to file",
}
"""The label of each work. Its first comparison is drawn."""
WIDTH, MARGIN, TOP, ROW, BAR = 720, 24, 76, 46, 24
BARS_START, BARS_WIDTH = 330, 310

# With its own background, the chart is readable even on a page that ignores the system's theme.
STYLE = """
text { font-family: system-ui, 'Segoe UI', Helvetica, Arial, 'DejaVu Sans', sans-serif;
       font-size: 14px; fill: #1f2328 }
.card { fill: #ffffff; stroke: #d1d9e0 }
.bar { fill: #2f6fde }
.level { stroke: #59636e; stroke-dasharray: 3 3 }
.title { font-size: 17px; font-weight: 600 }
.value { font-weight: 600 }
.aside { font-size: 12px; fill: #59636e }
@media (prefers-color-scheme: dark) {
  text { fill: #f0f6fc }
  .card { fill: #0d1117; stroke: #3d444d }
  .bar { fill: #4493f8 }
  .level { stroke: #d1d9e0 }
  .aside { fill: #9198a1 }
}
"""


def chart(comparisons: Sequence[Comparison]) -> str:
    first = {comparison.work: comparison for comparison in reversed(comparisons)}
    bars = [
        (label, first[work].peer, speedup)
        for work, label in BARS.items()
        if work in first and (speedup := first[work].speedup())
    ]
    if not bars:
        raise BenchError("none of these sections has a ratio for the chart")
    scale = BARS_WIDTH / max(1, *(value for *_, value in bars))
    bottom = TOP + ROW * len(bars)
    height, level = bottom + 32, BARS_START + scale
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}"'
        f' viewBox="0 0 {WIDTH} {height}" role="img">',
        "<title>How many times faster Exprism is than its peers</title>",
        f"<style>{STYLE}</style>",
        f'<rect class="card" x="0.5" y="0.5" width="{WIDTH - 1}" height="{height - 1}" rx="8"/>',
        _text("title", MARGIN, 34, "How many times faster Exprism is"),
        _text("aside", MARGIN, 54, "Geometric mean over the rules, measured in one run"),
    ]
    for row, (data, peer, value) in enumerate(bars):
        top, length = TOP + ROW * row, value * scale
        parts += [
            _text("label", MARGIN, top + 16, data),
            _text("aside", MARGIN, top + 32, f"against {peer}"),
            f'<rect class="bar" x="{BARS_START}" y="{top + 7}" width="{length:.1f}"'
            f' height="{BAR}" rx="2"/>',
            _text("value", BARS_START + max(length, scale) + 8, top + 24, f"{value:.1f}×"),
        ]
    parts += [
        f'<path class="level" d="M{level:.1f} {TOP}V{bottom + 2}"/>',
        _text("aside", level - 4, bottom + 16, "1× is the peer's speed"),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _text(style: str, x: float, y: float, text: str) -> str:
    return f'<text class="{style}" x="{x:.0f}" y="{y:.0f}">{text}</text>'
