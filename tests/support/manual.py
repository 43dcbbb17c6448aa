"""The manual's pages, and the examples in them."""

import re
from pathlib import Path

PROJECT = Path(__file__).parents[2]
PAGES = {
    str(path.relative_to(PROJECT)): path.read_text()
    for path in (*PROJECT.glob("*.md"), *PROJECT.glob("docs/**/*.md"))
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)
