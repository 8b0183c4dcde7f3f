"""The accuracy of the nearest neighbour by edit distance over coordinates, on the IAM Letter drawings (medium).

The TUDataset copy is shuffled and has lost the published split, so its thirds serve for training, validation and test.
"""

from itertools import product

import graphkin
from benchmarks.common import arguments, print_table, require
from graphkin import EditCosts, Graph

FIELD = "class"
PUBLISHED = (0.7, 1.9, 0.75)  # by Riesen and Bunke for this set, as GEDLIB quotes them
GRID = list(product((0.3, 0.5, 0.7, 0.9), (0.7, 1.3, 1.9), (0.75,)))


def letter_costs(axes: list[str], vertex: float, edge: float, share: float) -> EditCosts:
    """`share` weighs the edits of vertices against those of edges."""
    return EditCosts(
        vertex_insertion=share * vertex,
        vertex_deletion=share * vertex,
        vertex_attributes=dict.fromkeys(axes, share),
        edge_insertion=(1 - share) * edge,
        edge_deletion=(1 - share) * edge,
    )


def accuracy(known: graphkin.Collection, queries: list[Graph], costs: EditCosts | None) -> float:
    predictions = known.classify(queries, FIELD, k=1, by="ged", costs=costs)
    require(all(each.complete for each in predictions), "a search was cut short")
    right = sum(each.value == query.metadata[FIELD] for each, query in zip(predictions, queries, strict=True))
    return 100 * right / len(queries)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--tune", action="store_true", help="also choose costs on the validation third")
    given = parser.parse_args()
    letters = list(graphkin.read(given.data / "files/Letter-med"))
    third, axes = len(letters) // 3, list(letters[0].vertex_attributes)
    training, validation, test = letters[:third], letters[third : 2 * third], letters[2 * third :]
    with graphkin.open() as database:
        known = database.create("letters", indexes=["ged"])
        known.upsert(training)
        choices = {"Unit costs, without coordinates": None, f"Published: {PUBLISHED}": letter_costs(axes, *PUBLISHED)}
        if given.tune:
            best = max(GRID, key=lambda setting: accuracy(known, validation, letter_costs(axes, *setting)))
            choices[f"Best of {len(GRID)} on validation: {best}"] = letter_costs(axes, *best)
        rows = (
            (name, *(accuracy(known, part, costs) for part in (validation, test))) for name, costs in choices.items()
        )
        print_table(["Costs", "Validation, %", "Test, %"], rows)


if __name__ == "__main__":
    main()
