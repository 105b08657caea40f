"""Finds a network's independent loops. Short ones keep the program sparse."""

from collections import deque
from functools import lru_cache

import numpy as np
from scipy import sparse

Neighbours = dict[int, list[tuple[int, int, int]]]  # node: (next node, branch, +1 if that is along the branch)


@lru_cache(maxsize=8)
def loop_matrix(ends: tuple[tuple[int, int], ...]) -> sparse.coo_array:
    """A row for each loop and a column for each branch: +1 where the loop runs along it, -1 against it.

    A spanning tree is grown outward. Each other branch closes a loop by the shortest path over the branches before
    it, so each loop has a branch that no earlier one has, and they are independent.
    """
    known: Neighbours = {node: [] for pair in ends for node in pair}
    loops: list[list[tuple[int, int]]] = []
    for branch in _outward(ends):
        start, end = ends[branch]
        if known[start] and known[end]:
            loops.append([(branch, 1), *_path(known, end, start)])
        known[start].append((end, branch, 1))
        known[end].append((start, branch, -1))
    entries = np.array([(row, *part) for row, loop in enumerate(loops) for part in loop], int).reshape(-1, 3)
    return sparse.coo_array((entries[:, 2] * 1.0, (entries[:, 0], entries[:, 1])), (len(loops), len(ends)))


def _outward(ends: tuple[tuple[int, int], ...]) -> list[int]:
    """The branches, each as soon as a breadth-first walk has reached both of its ends."""
    neighbours: dict[int, list[int]] = {}
    for start, end in ends:
        neighbours.setdefault(start, []).append(end)
        neighbours.setdefault(end, []).append(start)
    rank: dict[int, int] = {}
    for root in sorted(neighbours, key=lambda node: -len(neighbours[node])):
        queue = deque([root])
        while queue:
            node = queue.popleft()
            if node not in rank:
                rank[node] = len(rank)
                queue.extend(neighbours[node])
    return sorted(range(len(ends)), key=lambda branch: sorted((rank[node] for node in ends[branch]), reverse=True))


def _path(known: Neighbours, start: int, goal: int) -> list[tuple[int, int]]:
    came_from: dict[int, tuple[int, int, int]] = {start: (start, -1, 0)}
    queue = deque([start])
    while goal not in came_from:
        node = queue.popleft()
        for other, branch, sign in known[node]:
            if other not in came_from:
                came_from[other] = node, branch, sign
                queue.append(other)
    path = []
    while goal != start:
        goal, branch, sign = came_from[goal]
        path.append((branch, sign))
    return path
