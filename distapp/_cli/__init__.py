"""The `distapp` command: a thin layer over the public functions."""

import signal
import sys
import warnings
from collections.abc import Sequence

from distapp._cli import commands
from distapp._cli.parser import parse
from distapp._model.errors import InputError, InputWarning


def main(argv: Sequence[str] | None = None) -> int:
    arguments = vars(parse(sys.argv[1:] if argv is None else argv))
    command = getattr(commands, arguments.pop("command"))
    on_sigterm = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            return command(**arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return commands.BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return commands.INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, on_sigterm)


def _show_warning(message: Warning | str, *_where: object, **_options: object) -> None:
    print(f"warning: {message}", file=sys.stderr)
