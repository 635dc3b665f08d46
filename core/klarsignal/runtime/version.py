"""The release. It is written out because `importlib.metadata` would add much to the start-up of every process."""

from typing import Final

VERSION: Final = "0.1.0"
