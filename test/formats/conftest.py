import json

import pytest

from basp_planner import load_roadmap
from support.shared import DATA


@pytest.fixture
def load(tmp_path):
    """Load a text, or plain data written as JSON."""

    def load(content, **options):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / "layout").write_text(text, encoding="utf-8")
        return load_roadmap(tmp_path / "layout", **options)

    return load


@pytest.fixture
def edited(load):
    """Load one of our samples after replacing pairs of strings in it."""

    def edited(name, *pairs, **options):
        text = (DATA / name).read_text(encoding="utf-8")
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return load(text, **options)

    return edited
