"""A MkDocs hook: it adds the README and examples/, and lists each package's public names."""

import importlib
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    home = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=home))
    for path in (ROOT / "examples").glob("*.*"):
        files.append(File.generated(config, f"examples/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **context: object) -> str:
    shown: dict[object, str] = {}
    markdown = re.sub(r"(?m)^::: (.+)$", lambda line: _public_names(line[1], shown), markdown)
    return markdown.replace("../examples/", "examples/").replace("../README.md", "index.md")


def _public_names(path: str, shown: dict[object, str]) -> str:
    """`__all__` is made at import, where mkdocstrings cannot see it. Each object stands once."""
    package = importlib.import_module(path)
    links, entries = [], []
    for name in sorted(package.__all__, key=str.lower):
        first = shown.setdefault(getattr(package, name), f"{path}.{name}")
        if first == f"{path}.{name}":
            entries.append(f"::: {first}")
        else:
            links.append(f"[`{name}`][{first}]")
    return "\n\n".join([f"Also here: {', '.join(links)}." if links else "", *entries])
