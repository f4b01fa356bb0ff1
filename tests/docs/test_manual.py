"""The manual must be true: its queries run, its links lead somewhere, its references are current."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest
import typer.main

from pgwind.cli.main import app
from pgwind.demo.run import run_demo

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def test_every_query_of_the_cookbook_gives_rows(database, connection, tmp_path):
    run_demo(database, tmp_path)
    queries = blocks(read("cookbook.md") + read("exclusion.md"), "sql")
    assert len(queries) > 10
    for query in queries:
        rows = [row for result in connection.execute(query).results() if result.description for row in result]
        assert rows, query
        assert None not in rows[0], query
        if "nearest_m" in query:
            assert rows[0].nearest_m > rows[0].required_m


def test_the_generated_references_are_current(connection):
    reference = runpy.run_path(ROOT / "scripts" / "reference.py")
    advice = "run scripts/reference.py"
    assert read("schema.md") == reference["schema_page"](connection), advice
    assert read("python.md").endswith(reference["python_functions"]()), advice


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_commands_exist(page):
    text = page.read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"

    for line in re.findall(
        r"(?:^|`)pgwind ([a-z][^`\n#\\]*)",
        "\n".join(re.findall(r"```.*?```|`[^`\n]+`", text, re.DOTALL)),
        re.MULTILINE,
    ):
        words, command = shlex.split(line), typer.main.get_command(app)
        while words and hasattr(command, "commands") and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        known = {
            flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)
        }
        assert {word for word in words if word.startswith("--")} <= known | {"--db", "--help"}, line


def test_the_readme_links_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [path.parent for top in ROOT.glob("*/__init__.py") for path in top.parent.rglob("__init__.py")]
    assert sorted(listed) == sorted(
        ["pgwind", *(".".join(("pgwind", *f.relative_to(ROOT).parts)) for f in folders)]
    )
