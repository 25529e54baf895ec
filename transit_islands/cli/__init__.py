"""The command line."""

import gc
import sys

from transit_islands.hidden_packages import require_our_own

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""The libraries make millions of lasting objects, which each full collection has to go through."""


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        require_our_own()
    except ImportError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    from orchestration.interrupts import signals_as_interrupts

    try:
        with signals_as_interrupts():
            from transit_islands.cli import commands

            commands.main()
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # Otherwise Python takes a second to collect them all as it exits.
