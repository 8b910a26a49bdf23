import doctest
import pathlib
import re

import pytest

import exprism

DOCS = pathlib.Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", [DOCS / "python.md", DOCS / "sets.md"])
def test_the_manual_gives_what_it_says(page):
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(sessions, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 0
    assert failed == 0


def test_the_package_s_own_example():
    assert doctest.testmod(exprism) == (0, 3)
