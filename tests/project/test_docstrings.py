import pytest
from support.source import check_examples, modules_with_examples


@pytest.mark.parametrize("module", modules_with_examples("core"))
def test_examples_in_docstrings(module):
    check_examples(module)
