import pytest

from lotsizing import LotSizingError
from validation import harness, tables

PAGE = "Before.\n<!-- table: gaps -->\nold\n<!-- end -->\nAfter.\n"
ROWS = [{"method": "a_b|c", "gap %": 1.234, "n": 3}, {"method": "d", "gap %": -1e-9, "n": None}]
calls, failing = [], set()


def draw(task, seed):
    if task in failing:
        raise KeyboardInterrupt
    calls.append(task)
    return task, seed


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(harness, "PROGRESS", tmp_path / "progress")
    monkeypatch.setattr(harness, "RESULTS", tmp_path / "results")
    calls.clear()
    failing.clear()

    def start(*arguments):
        parser = harness.study_parser("trial", "A trial.")
        parser.add_argument("--design")
        return harness.Study("trial", parser.parse_args(["--workers", "1", *map(str, arguments)]))

    return start


def interrupt_at(study, task):
    failing.add(task)
    with pytest.raises(KeyboardInterrupt), study() as started:
        started.run(draw, range(5))
    failing.clear()
    calls.clear()


def test_an_interrupted_study_resumes_with_the_same_answers(study):
    with study() as whole:
        expected = whole.run(draw, range(5))
    assert len({seed for _, seed in expected}) == 5
    interrupt_at(study, 3)
    with study() as resumed:
        assert resumed.run(draw, range(5)) == expected
    assert calls == [3, 4]
    assert not list(harness.PROGRESS.iterdir())


@pytest.mark.parametrize("change", ["code", "seed", "tasks"])
def test_kept_answers_are_not_used_after_a_change(study, monkeypatch, change):
    interrupt_at(study, 3)
    if change == "code":
        monkeypatch.setattr(harness, "_code_version", lambda: b"edited")
    tasks = [7, 8, 9] if change == "tasks" else [0, 1, 2]
    with study("--seed", int(change == "seed")) as again:
        again.run(draw, tasks)
    assert calls == tasks


@pytest.mark.parametrize("flags", [["--quick"], ["--seed", 4], ["--design", "mine.toml"], ["--out", "OUT"]])
def test_only_the_standard_run_changes_pages_and_results(study, tmp_path, flags):
    page = tmp_path / "page.md"
    page.write_text(PAGE)
    study(*[tmp_path / "out" if flag == "OUT" else flag for flag in flags]).table("gaps", ROWS, page)
    assert page.read_text() == PAGE
    assert not harness.RESULTS.exists()


def test_a_table_is_written_in_every_form(study, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(PAGE)
    study("--latex").table("gaps", ROWS, page, {"gap %": ".1f"})
    table = "| method | gap % | n |\n| --- | ---: | ---: |\n| a_b\\|c | 1.2 | 3 |\n| d | 0.0 |  |\n"
    assert page.read_text() == PAGE.replace("old\n", f"\n{table}\n")
    written = {path.suffix: path.read_text() for path in (harness.RESULTS / "trial").iterdir()}
    assert written[".md"] == table
    assert written[".csv"].splitlines()[1] == "a_b|c,1.234,3"
    assert r"a\_b$|$c & 1.2 & 3 \\" in written[".tex"]
    assert r"gap \%" in written[".tex"]


def test_a_block_without_its_end_is_refused(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- table: first -->\nProse.\n" + PAGE)
    with pytest.raises(LotSizingError, match="has no block"):
        tables.fill_block(page, "first", "new")


def test_the_interval_is_students():
    assert harness.mean_and_half_width([1, 2, 3]) == pytest.approx((2, 4.302653 / 3**0.5))
