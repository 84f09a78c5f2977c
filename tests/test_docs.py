"""Runs the `sh`, `python` and `toml` blocks of the README and the manual, and follows their links."""

import re
import shlex
import shutil
import subprocess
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
    for line in text.replace("\\\n", " ").splitlines():
        for command in line.split(" && "):
            words = shlex.split(command.removeprefix(".venv/bin/"), comments=True)
            if words[:1] == ["lotsizing"]:
                result = run(*words[1:])
                assert result.code == 0, result.err
            elif not command.startswith(("python3 -m venv", ".venv/bin/pip", ".venv/bin/pytest")):
                subprocess.run(command, shell=True, check=True)


@each_page
def test_every_block_runs(page, run, examples, tmp_path, monkeypatch):
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "sh":
            run_lines(text, run)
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
