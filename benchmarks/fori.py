"""The FORI model of edit distance for scipy's HiGHS, for undirected graphs without loops under flat costs."""

from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from graphkin import EditCosts, Graph


def relaxation_bound(a: Graph, b: Graph, costs: EditCosts, is_whole: bool = False) -> float:
    """The optimum of the linear program or, if the variables are whole, the distance."""
    of_vertex, of_edge = costs.vertex_deletion + costs.vertex_insertion, costs.edge_deletion + costs.edge_insertion
    gains: list[float] = []
    rows: dict[tuple[object, ...], dict[int, int]] = defaultdict(dict)
    order = len(b.vertices)
    for i, own in enumerate(a.vertices):
        for k, other in enumerate(b.vertices):
            rows["row", i][len(gains)] = rows["column", k][len(gains)] = 1
            gains.append(of_vertex - costs.vertex_substitution * (own != other))
    arcs = [*b.edges, *((v, u, label) for u, v, label in b.edges)]
    for i, j, own in a.edges:
        for tail, head, other in arcs:
            for near, far, image, far_image in ((i, j, tail, head), (j, i, head, tail)):
                for constraint in (("end", near, far, image), ("arc", near, image, far_image)):
                    rows[constraint] |= {len(gains): 1, near * order + image: -1}
            gains.append(of_edge - costs.edge_substitution * (own != other))
    entries = np.array([(at, *entry) for at, row in enumerate(rows.values()) for entry in row.items()]).T
    limits = LinearConstraint(coo_array((entries[2], entries[:2])), ub=[key[0] in ("row", "column") for key in rows])
    found = milp(
        -np.array(gains), constraints=limits, bounds=Bounds(0, 1), integrality=int(is_whole), options={"mip_rel_gap": 0}
    )
    deleting = len(a.vertices) * costs.vertex_deletion + len(a.edges) * costs.edge_deletion
    return deleting + order * costs.vertex_insertion + len(b.edges) * costs.edge_insertion + found.fun
