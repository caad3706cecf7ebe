"""Directed graphs on the nodes 0, 1, ..., given by their edges (from, to)."""

import math
from collections import defaultdict
from collections.abc import Collection

from sympy.utilities.iterables import strongly_connected_components

Edges = Collection[tuple[int, int]]


def strong_components(size: int, edges: Edges) -> list[list[int]]:
    """The groups of nodes that all reach each other and lie on a cycle, in order."""
    groups = strongly_connected_components((list(range(size)), list(edges)))
    return sorted(sorted(g) for g in groups if len(g) > 1 or (g[0], g[0]) in edges)


def cyclic_classes(nodes: list[int], edges: Edges) -> list[list[int]]:
    """Split a strong component into the groups that every walk visits in turn.

    Their number is the period.

    >>> cyclic_classes([0, 1, 2], {(0, 1), (1, 0), (1, 2), (2, 1)})
    [[0, 2], [1]]
    """
    inside, successors = set(nodes), defaultdict(list)
    for source, target in edges:
        if source in inside and target in inside:
            successors[source].append(target)
    depth, queue, period = {nodes[0]: 0}, [nodes[0]], 0
    for node in queue:
        for target in successors[node]:
            if target not in depth:
                depth[target] = depth[node] + 1
                queue.append(target)
            period = math.gcd(period, depth[node] + 1 - depth[target])
    return [[node for node in nodes if depth[node] % period == phase] for phase in range(period)]
