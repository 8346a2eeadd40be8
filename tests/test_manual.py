"""The Python in the README and the manual runs, each page from top to bottom as a reader would."""

import re
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCKS = {
    ".md": re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL),
    ".rst": re.compile(r"^\.\. code-block:: python\n((?:\n|   .*\n)+)", re.MULTILINE),
}
PAGES = [
    path.relative_to(ROOT).as_posix()
    for path in (ROOT / "README.md", *sorted(ROOT.glob("doc/*.rst")))
    if BLOCKS[path.suffix].search(path.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize("page", PAGES)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = ROOT / page
    text = path.read_text(encoding="utf-8")
    blocks = list(BLOCKS[path.suffix].finditer(text))
    assert blocks
    namespace = {}
    for block in blocks:
        # Blank lines in front make a traceback point at the right line of the page.
        source = "\n" * text.count("\n", 0, block.start(1)) + textwrap.dedent(block[1])
        exec(compile(source, str(path), "exec"), namespace)


def test_the_readme_names_only_files_that_exist():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    names = re.findall(r"\]\(([^)#:]+)[)#]", text) + re.findall(r"examples/\S+\.py", text)
    assert names
    assert [name for name in names if not (ROOT / name).exists()] == []
