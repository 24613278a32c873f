"""Build the zip that QGIS installs. usage: build_zip.py FOLDER

The same sources always give the same bytes.
"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FILES = ("metadata.txt", "LICENSE", "README.md", "__init__.py", "__main__.py")
FOLDERS = ("core", "plugin", "icons", "examples", "docs")
EARLIEST_DATE = (1980, 1, 1, 0, 0, 0)


def shipped_files() -> list[Path]:
    found = [ROOT / name for name in FILES]
    found += [path for folder in FOLDERS for path in (ROOT / folder).rglob("*") if path.is_file()]
    return sorted(path for path in found if not _is_litter(path.relative_to(ROOT)))


def _is_litter(path: Path) -> bool:
    return any(part.startswith(".") or part == "__pycache__" for part in path.parts)


def build_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    target = folder / f"trigpoint-{metadata['general']['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for path in shipped_files():
            entry = zipfile.ZipInfo(f"trigpoint/{path.relative_to(ROOT).as_posix()}", EARLIEST_DATE)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1])))
