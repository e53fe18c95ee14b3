"""MkDocs hooks: the order of the pages, and the examples as pages of the site.

The manual links to examples as the files that they are in the repository. On the site each
becomes a page, so that those links lead somewhere.
"""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_EXAMPLES = Path(__file__).parents[1] / "examples"
_LANGUAGES = {".py": "python", ".toml": "toml"}
_EXAMPLE_LINK = re.compile(r"\]\(\.\./((?:\.\./)*examples)(/[^)]+)?\)")


def on_files(files: Files, config: Any) -> Files:
    entries = []
    for path in sorted(p for p in _EXAMPLES.iterdir() if p.suffix in _LANGUAGES):
        text = path.read_text("utf-8")
        content = f"# {path.name}\n\n```{_LANGUAGES[path.suffix]}\n{text}```\n"
        files.append(File.generated(config, f"examples/{path.name}.md", content=content))
        opening = re.match(r'(?:#.*\n)+|""".*', text)
        summary = re.sub(r'#|"""', "", opening[0]) if opening else ""
        entries.append(f"- [{path.name}]({path.name}.md): {' '.join(summary.split())}")
    index = "\n".join(["# Examples", "", *entries])
    files.append(File.generated(config, "examples/index.md", content=index))
    config.nav = _navigation(files)
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _EXAMPLE_LINK.sub(lambda link: f"]({link[1]}{link[2] or '/index'}.md)", markdown)


def _navigation(files: Files) -> list[Any]:
    """Sections in the order of reading, and in each the order of the index's links."""
    index = files.get_file_from_path("index.md")
    assert index
    listed = re.findall(r"\]\(([\w/-]+\.md)", index.content_string)
    pages = [file.src_uri for file in files.documentation_pages()]
    pages.sort(key=lambda page: listed.index(page) if page in listed else len(listed))

    def section(title: str, folder: str) -> dict[str, list[str]]:
        return {title: [page for page in pages if page.rpartition("/")[0] == folder]}

    return [
        {"Overview": "index.md"},
        {"Tutorial": "tutorial.md"},
        section("Guides", "guides"),
        section("Reference", "reference"),
        section("Keys", "reference/keys"),
        section("Python", "reference/python"),
        section("Methods", "methods"),
        section("Evidence", "evidence"),
        {"More": ["examples/index.md", "glossary.md", "architecture.md"]},
    ]
