"""Writes the generated pages, or with `--check` fails if those in the repository are stale."""

import argparse
import sys
from pathlib import Path

from tools.reference.commands import commands_page
from tools.reference.keys import key_pages
from tools.reference.python import python_pages

FOLDER = Path(__file__).parents[2] / "docs" / "reference"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.reference", description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing")
    check = parser.parse_args().check
    pages = {FOLDER / "commands.md": commands_page()}
    for subfolder, made in (("keys", key_pages()), ("python", python_pages())):
        pages |= dict.fromkeys((FOLDER / subfolder).glob("*.md"), "")  # unless made again, removed
        pages |= {FOLDER / subfolder / name: text for name, text in made.items()}
    stale = [p for p, text in pages.items() if not p.exists() or p.read_text("utf-8") != text]
    if check and stale:
        names = ", ".join(str(path.relative_to(FOLDER)) for path in stale)
        sys.exit(f"The reference is behind the code in {names}. Run `make reference`.")
    for path in stale:
        path.parent.mkdir(exist_ok=True)
        if pages[path]:
            path.write_text(pages[path], "utf-8", newline="\n")
        else:
            path.unlink()


if __name__ == "__main__":
    main()
