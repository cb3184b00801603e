"""The `ubta` command, which is the same program that cargo installs."""

import signal
import sys

from . import _ubta


def main() -> None:
    # The program handles Ctrl-C itself, and Python's handler could not run until it had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_ubta.command(["ubta", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
