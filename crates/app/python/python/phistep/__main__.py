"""The `phistep` command."""

import signal
import sys

from ._native import command


def main() -> int:
    """Runs the command with the arguments of the process, and returns its exit status."""
    # Python's handler would hold Ctrl-C back until the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command(["phistep", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
