"""Local pages in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]

needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")


def chromium(page, *flags):
    with tempfile.TemporaryDirectory() as profile:
        command = [CHROMIUM, *FLAGS, f"--user-data-dir={profile}", *flags, page.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=200).stdout.decode()


def printed(page):
    """The path of the page as PDF."""
    pdf = page.with_suffix(".pdf")
    chromium(page, "--no-pdf-header-footer", f"--print-to-pdf={pdf}")
    return pdf


def evaluated(page, body, width=1100):
    """What an async function of `page`, the document, returns. The page runs unchanged in a frame.

    The frame around it holds its load event back until the answer is there.
    """
    outer = page.with_name("outer.html")
    outer.write_text(
        f"""<meta charset="utf-8"><pre></pre><script>
        async function probe(page) {{ {body} }}
        async function answer(frame) {{
          const value = await probe(frame.contentDocument).catch((error) => `${{error}}`);
          document.querySelector("pre").textContent = JSON.stringify(value);
          brake.contentDocument.close();
        }}
        const brake = document.documentElement.appendChild(document.createElement("iframe"));
        brake.contentDocument.open();
        </script><iframe width="{width}" src="{page.name}" onload="answer(this)"></iframe>""",
        encoding="utf-8",
    )
    dom = chromium(outer, "--allow-file-access-from-files", "--dump-dom")
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.DOTALL)[1]))
