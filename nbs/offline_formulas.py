"""Turn the rendered site's formulas into MathML, which browsers draw with no script and no network."""

import html
import os
import re
from pathlib import Path

from latex2mathml.converter import convert

_FORMULA = re.compile(r'<span class="math (inline|display)">\\[(\[](.*?)\\[)\]]</span>', re.DOTALL)
_REMOTE_KATEX = re.compile(r"<link[^>]*/katex[^>]*>|<script[^>]*/katex[^>]*></script>")
# Where the converter's MathML is spaced or stretched unlike TeX.
_TIGHT = 'lspace="0" rspace="0"'
_TOUCH_UPS = {
    "<mi>(&#x02032;)": r'<mi class="prime">\1',
    "<mo minsize": f'<mo {_TIGHT} stretchy="true" symmetric="true" minsize',
    "<mo>(&#x0007C;|&#x02016;|&#x0002F;)": rf'<mo {_TIGHT} stretchy="false">\1',
    "<mi>(log|exp|sin|cos)</mi>": r'<mo lspace="0.17em" rspace="0.17em">\1</mo>',
    "<mi>(:|&#x0007E;)</mi>": r'<mo lspace="0.28em" rspace="0.28em">\1</mo>',
}


def _mathml(found: re.Match[str]) -> str:
    kind, tex = found[1], html.unescape(found[2])
    markup = convert(tex, display="block" if kind == "display" else "inline")
    if "\\" in markup:
        raise ValueError(f"This formula has a command that cannot be drawn: {tex}")
    for pattern, replacement in _TOUCH_UPS.items():
        markup = re.sub(pattern, replacement, markup)
    return f'<span class="math {kind}">{markup}</span>'


if __name__ == "__main__":
    for page in Path(os.environ["QUARTO_PROJECT_OUTPUT_DIR"]).rglob("*.html"):
        page.write_text(_REMOTE_KATEX.sub("", _FORMULA.sub(_mathml, page.read_text("utf-8"))), "utf-8")
