"""Every error that Graphkin raises on purpose."""


class Error(Exception):
    """The base of all Graphkin errors."""


class InvalidInput(Error, ValueError):
    """A malformed graph, file or argument. Nothing was written."""


class LimitExceeded(InvalidInput):
    """Input past one of the documented limits. Nothing was written."""


class NotFound(Error, LookupError):
    """No such collection or graph."""


class AlreadyExists(Error):
    """A collection of that name exists."""


class Unsupported(Error):
    """This version or installation cannot do what was asked."""


class Unavailable(Error):
    """A server, or a part of the collection, cannot be reached. Trying again may help."""


class StoreError(Error):
    """The store cannot be opened, read or written."""


class Overloaded(Error):
    """A server has as much work as it will take. Try again later."""


class Unauthenticated(Error):
    """The server needs an API key, and none or a wrong one was given."""


class PermissionDenied(Error):
    """The API key is read-only."""
