"""Every error that Graphkin raises on purpose."""


class Error(Exception):
    """The base of all Graphkin errors.

    >>> try:
    ...     Graph(["a"], [(0, 5)])
    ... except graphkin.Error as error:
    ...     print(error)
    edge 0 names vertex 5, but the vertices are numbered 0 to 0
    """


class InvalidInput(Error, ValueError):
    """A malformed graph, file or argument. Nothing was written.

    >>> try:
    ...     Graph.from_smiles("C(")
    ... except graphkin.InvalidInput as error:
    ...     print(error)
    RDKit rejects the SMILES 'C(': it is not valid SMILES syntax
    """


class LimitExceeded(InvalidInput):
    """Input past one of the documented limits. Nothing was written.

    >>> try:
    ...     graphkin.IndexOptions(path_length=9)
    ... except graphkin.LimitExceeded as error:
    ...     print(error)
    9 vertices on an indexed path: the limit is 8
    """


class NotFound(Error, LookupError):
    """No such collection or graph.

    >>> try:
    ...     graphkin.open()["mols"]
    ... except graphkin.NotFound as error:
    ...     print(error)
    there is no collection named 'mols'
    """


class AlreadyExists(Error):
    """A collection of that name exists.

    >>> db = graphkin.open()
    >>> mols = db.create("mols")
    >>> try:
    ...     db.create("mols")
    ... except graphkin.AlreadyExists as error:
    ...     print(error)
    a collection named 'mols' exists
    """


class Unsupported(Error):
    """This version or installation cannot do what was asked.

    >>> try:
    ...     Graph.from_smarts("C>>O")
    ... except graphkin.Unsupported:
    ...     print("not this pattern")
    not this pattern
    """


class Unavailable(Error):
    """A server, or a part of the collection, cannot be reached. Trying again may help.

    >>> try:
    ...     graphkin.connect("down.example:7460").collections()
    ... except graphkin.Unavailable as error:
    ...     print(error)
    no answer from ...
    """


class StoreError(Error):
    """The store cannot be opened, read or written.

    >>> db = graphkin.open()
    >>> db.close()
    >>> try:
    ...     db.collections()
    ... except graphkin.StoreError as error:
    ...     print(error)
    the database is closed
    """


class Overloaded(Error):
    """A server has as much work as it will take. Try again later.

    >>> import time
    >>> for pause in (0.1, 0.4, 1.6):
    ...     try:
    ...         collections = graphkin.connect("localhost:7460").collections()
    ...         break
    ...     except graphkin.Overloaded:
    ...         time.sleep(pause)
    """


class Unauthenticated(Error):
    """The server needs an API key, and none or a wrong one was given.

    >>> try:
    ...     graphkin.connect("keyed.example:7460").collections()
    ... except graphkin.Unauthenticated as error:
    ...     print(error)
    this server needs a valid API key, sent as `authorization: Bearer KEY`
    """


class PermissionDenied(Error):
    """The API key is read-only.

    >>> try:
    ...     graphkin.connect("keyed.example:7460", api_key="a-key-that-only-reads").create("mols")
    ... except graphkin.PermissionDenied as error:
    ...     print(error)
    CreateCollection needs a read-write API key, and this one is read-only
    """
