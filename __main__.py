import sys

from .core.cli.main import console

if __name__ == "__main__":
    sys.exit(console())
