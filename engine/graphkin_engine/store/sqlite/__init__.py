"""A SQLite file, or a database in memory, behind a store."""

FILE_NAME = "store.sqlite"
