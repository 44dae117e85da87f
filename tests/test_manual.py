"""Runs the manual's commands and programs, and checks what it says that they print."""

import importlib.util
import re
import shlex

import pytest

from pixelwire import cli
from pixelwire.links.catalogue import CATALOGUE
from support import CAPTURES, ROOT

PAGES = [ROOT / "README.md", CAPTURES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(text, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (kind, text) in enumerate(
            re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)
        )
        if kind in language
    ]


@pytest.fixture(autouse=True)
def beside_the_samples(tmp_path, monkeypatch):
    (tmp_path / "captures").symlink_to(CAPTURES)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("block", [b for b in blocks(("console", "sh", "")) if "pixelwire " in b.values[0]])
def test_commands(block, capfdbinary):
    """Those on the samples are run, and `...` stands for anything. Those on the reader's own files are parsed."""
    for command, shown in re.findall(r"^(?:\$ )?pixelwire (.*)\n((?:(?!\$ |pixelwire ).*\n)*)", block, re.M):
        words = shlex.split(command.split(" | ")[0], comments=True)
        if "captures/" in command or words[0] == "synth":
            status, printed = cli.main(words), capfdbinary.readouterr().out.decode(errors="replace")
            assert status == int("\nfail:" in printed or "\nerror:" in shown)
            pattern = re.escape(shown).replace(r"\.\.\." + "\\\n", "(?s:.*)").replace(r"\.\.\.", ".*")
            assert not shown or re.fullmatch(pattern, printed), printed
        else:
            name, words = ("sigrok", words) if words[0].startswith("-") else (words[0], words[1:])
            flags = cli._load(name).make_context(name, words).params
            assert all(CATALOGUE.parse(text).link for text in flags.get("stacks", ()))


@pytest.mark.parametrize("block", blocks(("python",)))
def test_programs(block):
    names = {}
    exec(block, names)
    assert "pixelwire" in names or "synth" in names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], (
                anchor
            )


def test_the_findings_page_is_current_and_the_manual_names_only_real_codes():
    spec = importlib.util.spec_from_file_location("maker", ROOT / "tools" / "make_findings_page.py")
    maker = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(maker)
    assert maker.PAGE.read_text() == maker.page(), "run tools/make_findings_page.py"
    codes = [code.name for code in maker.all_codes()]
    assert [
        code.name for code in maker.all_codes() if not re.fullmatch(r"(\S+ ){3,}\S+\.", code.meaning)
    ] == []
    assert len(set(codes)) == len(codes)
    named = {
        name
        for page in PAGES
        for name in re.findall(
            r"`((?:wiring|csi2|dphy|sync|sensor|axis|dvp|raw|picture|capture|signal)\.\w+)`", page.read_text()
        )
    }
    assert named - set(codes) == set()
