"""Runs the `sh`, `python` and `toml` blocks of the README and the manual, and follows their links.

A `text` block shows what the last `sh` or `python` block before it printed: all its standard output, or a part of its
standard error. `...` stands for anything left out. Commands that are too slow to run here go in `console` blocks.

After a change that is meant to move the output, `REFRESH_DOCS=1 pytest tests/test_docs.py` rewrites the `text` blocks.
"""

import difflib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import lotsizing as ls
from validation.headlines import headlines

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("papers/*/README.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=[page.relative_to(ROOT).as_posix() for page in PAGES])


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def run_lines(text, run):
    """`lotsizing` runs in this process, and anything else in a shell. .ci/run itself installs and tests."""
    out = err = ""
    for line in text.replace("\\\n", " ").splitlines():
        for command in line.split(" && "):
            words = shlex.split(command.removeprefix(".venv/bin/"), comments=True)
            if words[:1] == ["lotsizing"]:
                result = run(*words[1:])
                assert result.code == 0, result.err
                out, err = out + result.out, err + result.err
            elif not command.startswith(("python3 -m venv", ".venv/bin/pip", ".venv/bin/pytest")):
                out += subprocess.run(command, shell=True, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
    return out, err


def shows(shown, printed):
    """Whether `shown` is `printed`, apart from spacing and from what `...` leaves out."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
    return re.fullmatch(pattern, " ".join(printed.split())) is not None


def refreshed(shown, printed):
    """All that was printed; or, where the page leaves something out, the nearest line to each that it shows."""
    if "..." not in shown:
        return printed
    lines = printed.splitlines()
    nearest = [[line] if "..." in line else difflib.get_close_matches(line, lines, 1) for line in shown.splitlines()]
    return "".join(f"{found[0]}\n" for found in nearest if found)


def test_shown_output_may_differ_only_in_spacing_and_at_dots():
    printed = "item  order\nmilk     24\neggs      6\n"
    assert shows("item order\nmilk 24\neggs 6", printed) and shows("...\nmilk 24\n...", printed)
    assert not any(shows(shown, printed) for shown in ("item order\nmilk 24", "...\neggs 7", "...eggs 6...milk 24..."))


@each_page
def test_every_block_runs_and_prints_what_the_page_shows(page, run, examples, tmp_path, monkeypatch, capsys):
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)  # the pages show what a terminal does
    names, out, err = {}, "", ""
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
            out, err = capsys.readouterr()
        elif language == "sh":
            out, err = run_lines(text, run)
        elif language == "text":
            if not (shows(text, out) or shows(f"...{text}...", err)):
                assert os.environ.get("REFRESH_DOCS"), f"The page shows\n{text}\nand not\n{out}\n{err}"
                is_note = text.startswith(("Note:", "Warning:"))
                new = refreshed(text + "...\n", err).removesuffix("...\n") if is_note else refreshed(text, out)
                content = page.read_text(encoding="utf-8")
                page.write_text(content.replace(f"```text\n{text}```", f"```text\n{new}```", 1), encoding="utf-8")
        elif language == "toml" and page.name == "model.md":
            ls.solve(ls.Problem.from_dict(tomllib.loads(text)))
        elif language == "toml":
            tomllib.loads(text)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
    assert not re.search(r"<!-- table: .*? -->\s*<!-- end -->", text)


def test_ci_runs_the_readmes_test_command():
    command = next(line for _, text in blocks(ROOT / "README.md") for line in text.splitlines() if "pytest" in line)
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()


def test_the_readme_repeats_the_current_results():
    assert headlines() in (ROOT / "README.md").read_text(encoding="utf-8")
