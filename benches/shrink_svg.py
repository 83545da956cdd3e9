"""Rewrites a plot of `ransac-pose estimate --plot` in place, as the same picture in under half the bytes.

python benches/shrink_svg.py docs/figures/motorcycle.svg
"""

import re
import sys
from pathlib import Path

DEFAULTS = r' opacity="1"| stroke="none"| stroke-width="1"'
DOT = r'<circle [^>]* r="2" fill="(#\w+)"/>\n'
STROKE = r'<polyline fill="none" stroke="(#\w+)" points="(\d+,\d+) (\d+,\d+) "/>\n'


def shrunk(svg: str) -> str:
    svg = re.sub(STROKE, r'<path stroke="\1" d="M\2 \3"/>\n', re.sub(DEFAULTS, "", svg))
    # A run of dots of one colour, with any strokes between them, names that colour once.
    run = DOT + r'(?:(?:<path [^>]*/>\n)?<circle [^>]* r="2" fill="\1"/>\n)+'
    return re.sub(run, lambda dots: f'<g fill="{dots[1]}">' + re.sub(r' fill="#\w+"|\n', "", dots[0]) + "</g>\n", svg)


if __name__ == "__main__":
    for file in map(Path, sys.argv[1:]):
        file.write_text(shrunk(file.read_text(encoding="utf-8")), encoding="utf-8")
