"""The package's exception."""


class Error(Exception):
    """A file or a request that cannot be used. The message names the cause."""
