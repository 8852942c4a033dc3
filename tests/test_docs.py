"""What the README and the docs show is what the product does."""

import re
import shlex
from pathlib import Path

import pytest

from hivsim.language.document import parse_document
from hivsim.language.fields import validate
from hivsim.model.schema import ModelSpec
from hivsim.pipeline.schema import scenario_spec

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"))


def examples(language):
    return [
        pytest.param(text, id=f"{page.stem}-{k}")
        for page in PAGES
        for k, (kind, text) in enumerate(blocks(page))
        if kind == language
    ]


@pytest.mark.parametrize("text", examples("yaml"))
def test_yaml_runs_if_it_stands_alone_and_else_fits_the_schema(run_text, text):
    document = parse_document(text, "example")
    if {"model", "states"} & set(document) and "data:" not in text and ".xml" not in text:
        outcome = run_text(text)
        assert outcome.code == 0, outcome.err
    elif set(document) <= set(scenario_spec().model_fields):
        assert validate(scenario_spec(), {"model": "omar", **document})
    else:
        assert validate(ModelSpec, {"states": {"x": "1"}, "equations": {"x": "0"}, **document})


@pytest.mark.parametrize("text", examples("python"))
def test_python_runs(text, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    exec(text, namespace)  # noqa: S102
    assert "hivsim" in namespace


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_a_reader_can_follow_the_page_from_top_to_bottom(command, page):
    printed, runs = "", 0
    for kind, text in blocks(ROOT / page):
        if named := re.match(r"# (\w+\.yaml)", text):
            with Path(named[1]).open("a") as file:
                file.write(text)
        elif kind == "text":
            assert text.strip() in printed
        for line in re.findall(r"(?m)^hivsim (.*)", text) if kind == "sh" else ():
            outcome = command(*shlex.split(line, comments=True))
            assert outcome.code == 0, outcome.err
            printed, runs = outcome.out, runs + 1
    assert runs >= 3
    prose = (ROOT / page).read_text(encoding="utf-8")
    written = {path.name for path in Path("outputs").rglob("*")}
    assert set(re.findall(r"[`/](\w+\.(?:csv|png|html))[`\n]", prose)) <= written


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_reference_names_every_key():
    reference = "".join(
        (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("scenario.md", "age.md")
    )
    assert [
        key
        for key in (*scenario_spec().model_fields, *ModelSpec.model_fields)
        if not re.search(f"`{key}[`.:]", reference)
    ] == []


def test_the_architecture_names_only_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = [
        path.as_posix() + "/" * path.is_dir()
        for top in ("hivsim", "tests")
        for path in (ROOT / top, *(ROOT / top).rglob("*"))
    ]
    named = set(re.findall(r"`([\w/]+(?:\.py|/))`", page)) - {
        "outputs/",
        "sbml-suite/",
        "biomodels/",
        "petab/",
        "hiv/",
    }
    assert len(named) > 50
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []
