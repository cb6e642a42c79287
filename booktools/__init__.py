"""What builds, checks and serves the book. It is not part of the installed package.

Most files here are commands, run as ``python -m booktools.<name>``. Five are shared by the rest:
``chapters``, ``citations``, ``fingerprints``, ``project`` and ``runcache``. Each larger job has a
folder. Any of them may import ``turingbook``, which never imports them.
"""

import sys
from typing import Any


def _stop_quietly(kind: type[BaseException], *rest: Any) -> None:
    if issubclass(kind, KeyboardInterrupt):
        print("\nStopped. Run the same command to go on.", file=sys.stderr)
    else:
        sys.__excepthook__(kind, *rest)


# Only for `python -m booktools.<tool>`. Set here, it covers a tool's slow imports as well.
if sys.argv[:1] == ["-m"]:
    sys.excepthook = _stop_quietly
