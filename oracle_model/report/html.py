"""The parts of an HTML page that needs nothing else. All text that goes in is escaped here."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from oracle_model.report.charts import rendered
from oracle_model.report.text import printable

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 1040px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; line-height: 1.25; } h2 { font-size: 1.1rem; margin: 2.2rem 0 .5rem; }
.conclusion { background: #f3f7fb; border-left: 4px solid #0072b2; padding: .2rem 1rem; }
.conclusion.bad { background: #fdf1ea; border-color: #d55e00; }
.conclusion h2 { margin-top: .7rem; } .aside { color: #555; font-size: .9rem; }
.scroll { overflow-x: auto; } img { width: 100%; height: auto; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #ddd; text-align: left; }
.number { text-align: right; white-space: nowrap; } th.number { white-space: normal; }
.source { font: 13px/1.45 ui-monospace, monospace; width: 100%; }
.source td { border: 0; padding: 0 .5rem; white-space: pre; }
.source td:last-child { width: 100%; } .source td:first-child { color: #666; text-align: right; }
.ran { background: #e8f5ee; } .one-way { background: #fff3cd; } .never { background: #fbd9cc; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def text(words: str) -> str:
    return escape(printable(words))


def document(title: str, parts: Iterable[str]) -> str:
    """`parts` are HTML."""
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{text(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
            f"<h1>{text(title)}</h1>",
            *parts,
            "</body>\n</html>\n",
        ]
    )


def conclusion(title: str, sentences: Iterable[str], *, bad: bool = False) -> str:
    kind = "conclusion bad" if bad else "conclusion"
    return "\n".join(
        [f'<section class="{kind}">', heading(title), *map(paragraph, sentences), "</section>"]
    )


def heading(title: str) -> str:
    return f"<h2>{text(title)}</h2>"


def paragraph(words: str) -> str:
    return f"<p>{text(words)}</p>"


def aside(words: str) -> str:
    return f'<p class="aside">{text(words)}</p>'


def table(rows: Sequence[Sequence[str]], align: str) -> str:
    """The first row has the headings. `align` has a "<" or a ">" for each column."""

    def row(cells: Sequence[str], tag: str) -> str:
        kinds = (' class="number"' if side == ">" else "" for side in align)
        pairs = zip(cells, kinds, strict=True)
        return "<tr>" + "".join(f"<{tag}{k}>{text(cell)}</{tag}>" for cell, k in pairs) + "</tr>"

    first, *body = rows
    lines = "\n".join([row(first, "th"), *(row(cells, "td") for cells in body)])
    return f'<div class="scroll"><table>\n{lines}\n</table></div>'


def chart(description: str, figure: Figure) -> str:
    image = base64.b64encode(rendered(figure, "svg")).decode()
    return f'<img alt="{text(description)}" src="data:image/svg+xml;base64,{image}">'
