import json

import pytest

from taktline._messages.wire import encode


@pytest.mark.parametrize("text", ["plain", "Säge №1", "𝄞", 'a"b\\c\n', "half \ud83d"])
def test_text_is_written_as_the_standard_library_writes_it(text):
    """The journal is searched for names in that spelling."""
    data = {text: [text, 1, 0.5, None, True]}
    assert encode(data) == json.dumps(data, separators=(",", ":"))
