"""Turn the rendered site's formulas into MathML, which browsers draw with no script and no network."""

import html
import os
import re
from pathlib import Path

from latex2mathml.converter import convert

_FORMULA = re.compile(r'<span class="math (inline|display)">\\[(\[](.*?)\\[)\]]</span>', re.DOTALL)
_REMOTE_KATEX = re.compile(r"<link[^>]*/katex[^>]*>|<script[^>]*/katex[^>]*></script>")


def _mathml(found: re.Match[str]) -> str:
    kind, tex = found[1], html.unescape(found[2])
    markup = convert(tex, display="block" if kind == "display" else "inline")
    if "\\" in markup:
        raise ValueError(f"This formula has a command that cannot be drawn: {tex}")
    markup = markup.replace("<mi>&#x02032;", '<mi class="prime">&#x02032;')
    markup = markup.replace("<mo minsize", '<mo lspace="0" rspace="0" minsize')
    return f'<span class="math {kind}">{markup}</span>'


if __name__ == "__main__":
    for page in Path(os.environ["QUARTO_PROJECT_OUTPUT_DIR"]).rglob("*.html"):
        page.write_text(_REMOTE_KATEX.sub("", _FORMULA.sub(_mathml, page.read_text("utf-8"))), "utf-8")
