import sys

from klarsignal.cli import main

sys.argv[0] = "klarsignal"  # A result records its command, and "__main__.py" cannot be typed again.
main()
