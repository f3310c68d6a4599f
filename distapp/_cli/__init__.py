"""The `distapp` command: a thin layer over the public functions."""

import io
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
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # site ids may not fit the console's encoding
    on_sigterm = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            return command(**arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return commands.BAD_INPUT
    except OSError as error:
        if error.filename is None:
            raise
        print(
            f"error: {error.filename}: {error.strerror}. Check the path and its permissions.", file=sys.stderr
        )
        return commands.BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return commands.INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, on_sigterm)


def _show_warning(message: Warning | str, *_where: object, **_options: object) -> None:
    print(f"warning: {message}", file=sys.stderr)
