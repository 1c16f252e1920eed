import re
from pathlib import Path

import localization
import proximity

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_example_finds_the_phone_near_its_loudest_beacon():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert names["position"].x < 4
    assert names["position"].y < 4
    assert names["ranges"][0].range == "near"


def test_the_page_lists_the_public_names_and_no_other():
    assert sorted(re.findall(r"^\| `(\w+)", PAGE, re.MULTILINE)) == sorted(localization.__all__ + proximity.__all__)
