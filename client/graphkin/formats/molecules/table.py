"""Tables with a SMILES column, as spreadsheets save them. The other columns become metadata."""

from collections.abc import Iterator

from graphkin.formats.molecules.fields import Fields
from graphkin.formats.molecules.shape import Shape, by_content, by_name
from graphkin.formats.text.attributes import listing
from graphkin.formats.text.options import Molecule, Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import column_at, column_names, rows_after
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief


def parse(source: Source, options: Options) -> Iterator[Record]:
    if not (head := source.head()):
        return
    if (shape := by_name(source, options) or by_content(source, options, shortest=2)) is None:
        wanted = brief(options.smiles_column or "smiles")
        hints = (
            "for molecules, --smiles-column, or smiles_column=, names another or gives its number; for an edge list, "
            "--source-column and --target-column name the ends, or --no-header says that the first row is an edge; "
            "a table of vertices goes with its edges as --vertex-table"
        )
        raise source.error(1, f"no column is named {wanted} in the header {brief(head[0])}: {hints}")
    yield from records(source, options, shape, names_records=shape.header is None)


def records(source: Source, options: Options, shape: Shape, names_records: bool) -> Iterator[Record]:
    """If the table `names_records`, then the column beside the SMILES holds the ids, as in a SMILES file."""
    header = shape.header.cells if shape.header else [""] * max(len(row.cells) for row in shape.rows)
    is_indexed = len(shape.rows) > 1 and all(row.cells[len(header) :] and row.cells[-1] for row in shape.rows)
    if is_indexed and shape.header and shape.header.text.startswith('"'):  # R leaves its row names unnamed
        header, shape = ["", *header], shape._replace(smiles=[at + 1 for at in shape.smiles])
    with source.at(shape.header.line if shape.header else 1):
        names = column_names(header)
        smiles_at, id_at = _key_columns(names, shape, options, names_records)
    if shape.header and shape.is_guessed:
        taken = f"{brief(shape.header.text)} is taken as a header, and {brief(names[smiles_at])} as its SMILES column"
        options.notice("header", source.error(shape.header.line, taken))
    source.taken["header"] = f"on line {shape.header.line}" if shape.header else "none"
    source.taken["SMILES"] = brief(names[smiles_at])
    if id_at is not None:
        source.taken["ids"] = f"from the column {brief(names[id_at])}"

    others = [(at, name) for at, name in enumerate(names) if at not in (smiles_at, id_at)]
    first = (dict(zip(names, row.cells, strict=False)) for row in shape.rows)
    fields = Fields(source, options, shape.delimiter, first)
    is_skipped = None if shape.header and not names_records else lambda _, text: text.startswith("#")
    for line, cells in rows_after(source, shape.header, shape.delimiter, is_skipped):
        if any(cells[len(names) :]):
            most = f"the header names {len(names)}" if shape.header else f"the first rows have {len(names)}"
            raise source.error(line, f"the row has {len(cells)} fields, but {most}")
        if any(cells) and cells != header:
            cells += [""] * (len(names) - len(cells))
            metadata = fields.of(line, {name: cells[at] for at, name in others if cells[at]})
            yield Record(line, None if id_at is None else cells[id_at], Molecule(cells[smiles_at]), metadata)


def _key_columns(names: list[str], shape: Shape, options: Options, names_records: bool) -> tuple[int, int | None]:
    smiles_at, *rivals = shape.smiles
    if rivals:
        choices = " and ".join(brief(names[at]) for at in shape.smiles[:10])
        raise InvalidInput(f"{choices} could each hold the SMILES: choose with --smiles-column, or smiles_column=")
    if options.id_column == "":
        return smiles_at, None
    id_at = column_at(names, options.id_column or "id", len(names))
    if options.id_column and id_at is None:
        raise InvalidInput(f"no column is named {brief(options.id_column)}; there are {listing(names)}")
    if id_at is None and names_records and smiles_at < 2 <= len(names):
        ids = [row.cells[1 - smiles_at] for row in shape.rows if row.cells[1:] and row.cells[1 - smiles_at]]
        is_measured = any(id.lstrip("-").replace(".", "", 1).isdecimal() and "." in id for id in ids)
        id_at = 1 - smiles_at if len(set(ids)) == len(ids) and not is_measured else None
    return smiles_at, id_at
