"""Writing tables into the marked blocks of docs/accuracy.md."""

from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCUMENT = ROOT / "docs" / "accuracy.md"
PLOT = ROOT / "docs" / "images" / "error-distribution.png"
SITES = ROOT.parent / "shared" / "sites"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def replace_block(text: str, name: str, content: str) -> str:
    """Put `content` between `<!-- name -->` and `<!-- /name -->`."""
    before, opening, rest = text.partition(f"<!-- {name} -->")
    _, closing, after = rest.partition(f"<!-- /{name} -->")
    if not closing:
        raise ValueError(f"{DOCUMENT.name} has no block from <!-- {name} --> to <!-- /{name} -->.")
    return f"{before}{opening}\n{content}\n{closing}{after}"
