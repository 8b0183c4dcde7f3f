"""Draws the README's table of ratios as docs/images/ratios.svg."""

import html
import math
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
CHART = ROOT / "docs/images/ratios.svg"
_LEFT, _WIDTH, _LINE, _MOST = 430, 860, 26, 400


def _x(ratio: float) -> float:
    return round(_LEFT + (_WIDTH - _LEFT - 20) * math.log(ratio) / math.log(_MOST), 1)


def chart(readme: str) -> str:
    rows = re.findall(r"^\| (.+?) \| .+? \| (.+?) \| ([\d.]+)× \|$", readme, re.MULTILINE)
    bottom = 40 + _LINE * len(rows)
    parts = [f'<rect width="{_WIDTH}" height="{bottom + 30}" fill="#fff"/>']
    parts.append(f'<text x="{_LEFT}" y="22" font-weight="bold">Times faster than the peer, on one thread</text>')
    for tick in (1, 3, 10, 30, 100):
        parts.append(f'<path d="M{_x(tick)} 34V{bottom}" stroke="#d9dde3"/>')
        parts.append(f'<text x="{_x(tick)}" y="{bottom + 18}" text-anchor="middle" fill="#566170">{tick}×</text>')
    for at, (search, peer, ratio) in enumerate(rows):
        y, end, name = 40 + _LINE * at, _x(float(ratio)), html.escape(search.replace("`", ""))
        parts.append(f'<text x="10" y="{y + 14}">{name}</text>')
        parts.append(f'<text x="{_LEFT - 10}" y="{y + 14}" text-anchor="end" fill="#566170">{html.escape(peer)}</text>')
        parts.append(f'<rect x="{_LEFT}" y="{y}" width="{end - _LEFT:.1f}" height="18" rx="2" fill="#3f7fb5"/>')
        parts.append(f'<text x="{end + 6:.1f}" y="{y + 14}">{ratio}×</text>')
    frame = f'viewBox="0 0 {_WIDTH} {bottom + 30}" font-family="sans-serif" font-size="13" fill="#1c2430"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, "</svg>\n"])


if __name__ == "__main__":
    CHART.write_text(chart((ROOT / "README.md").read_text()))
