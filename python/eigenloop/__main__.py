"""The `eigenloop` command, also as ``python -m eigenloop``."""

import signal
import sys

from . import _core


def main() -> None:
    """Run the command on this process's arguments, and exit with its code."""
    # Python's own handler would only be heard after the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.command(sys.argv))


if __name__ == "__main__":
    main()
