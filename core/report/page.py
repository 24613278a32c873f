"""One self-contained HTML page, from a template that extends page.html."""

from __future__ import annotations

import base64
import hashlib
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import TrigpointError
from ..formats.atomic import atomic_text
from ..version import VERSION

if TYPE_CHECKING:
    from jinja2 import Environment

TEMPLATES = Path(__file__).with_name("templates")


def write_page(path: str | Path, template: str, **context: object) -> None:
    """Render a file of the templates folder. `title` heads the page, and `subtitle` follows it.

    Pass `browsable=True` if any table view has an archive, to include the script that opens it.
    """
    environment = _environment()
    script = environment.get_template("browse.js").render().encode()
    page = environment.get_template(template).render(
        {
            "subtitle": "",
            "browsable": False,
            "version": VERSION,
            "written": datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
            "script_hash": base64.b64encode(hashlib.sha256(script).digest()).decode(),
            **context,
        }
    )
    with atomic_text(path) as stream:
        # File names that are not UTF-8 reach us with lone surrogates.
        stream.write(page.encode(errors="replace").decode())


@lru_cache(maxsize=1)
def _environment() -> Environment:
    try:
        import jinja2
    except ImportError:
        raise TrigpointError(
            "Writing HTML needs the Python package Jinja2. Install it with: pip install jinja2"
        ) from None
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(str(TEMPLATES)),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
