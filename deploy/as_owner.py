"""The image's entry point. Started as root, it runs the command as the owner of /results.

So whoever owns the folder also owns the results. A rootless engine shows its user as root, who then stays root.
"""

import os
import sys
from pathlib import Path

IMAGE_USER = (1000, 1000)


def main(results: Path, command: list[str]) -> None:
    if os.getuid() == 0:
        user, group = (results.stat().st_uid, results.stat().st_gid) if results.is_dir() else IMAGE_USER
        os.setgroups([])
        os.setgid(group)
        os.setuid(user)
    os.execvp(command[0], command)


if __name__ == "__main__":
    main(Path("/results"), sys.argv[1:])
