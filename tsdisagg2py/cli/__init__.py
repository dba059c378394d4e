"""The command line: `tsdisagg2py LOW [HIGH]`."""

import gc
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tsdisagg2py.advice import as_flags
from tsdisagg2py.cli.arguments import parse_arguments
from tsdisagg2py.cli.run import complain, run
from tsdisagg2py.errors import DisaggregationError, MissingExtraError
from tsdisagg2py.warning import listening


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """A wide file makes many small objects and few cycles. Searching them at Python's usual pace costs a tenth."""
    before = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0 for success, 1 if some series failed, and 2 if the run as a whole failed."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not stop a report in a narrow locale
    with listening(lambda warning: complain("warning", str(warning))), _collecting_seldom(), as_flags():
        try:
            status = run(parse_arguments(argv))
            sys.stdout.flush()
            return status
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except KeyboardInterrupt:
            return 130
        except MemoryError:
            complain("error", "there is not enough memory; use fewer series at a time, or a lower frequency")
        except OSError as error:
            complain("error", f"{error.filename or 'the output'}: {error.strerror or error}")
        except (DisaggregationError, MissingExtraError) as error:
            complain("error", str(error))
    return 2
