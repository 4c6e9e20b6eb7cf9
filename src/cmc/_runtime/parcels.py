"""The path by which older pickles name `CannotPickleError`."""

from cmc._runtime.payloads import CannotPickleError as CannotPickleError  # FORMER NAME
