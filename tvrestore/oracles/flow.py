"""Maximum flow on the grid of pixels, by push and relabel, with a capacity that may rise.

Pixels lie in one row-major array with a frame of walls around them, so the neighbours of node n
are n +- 1 and n +- width. `flows[n, 0]` runs from n to n + 1, and `flows[n, 1]` to n + width.
"""

import numpy as np

from tvrestore.arrays import Array
from tvrestore.compiled import compiled

_UNREACHED, _WALL, _COUNTED = -1, -2, -3  # Labels other than a distance.
_SLACK = (
    1e-10  # Capacity above the ratio, so that rounding cannot trap supplies behind the best cut.
)
_DUST = 1e-12  # An excess below this part of the capacity is rounding.
_RELABELS_PER_NODE = 0.3  # Local work between two global searches; see benchmarks/oracle.py.


class GridNetwork:
    """The network of (31): supplies at the pixels, and one capacity for every edge."""

    def __init__(self, supplies: Array, inside: Array, ratio: float, down: Array, right: Array):
        """Start from a set, its ratio, and flows that do not exceed it."""
        rows, columns = supplies.shape
        self._width = columns + 1

        def walled(values: Array, wall: int = 0) -> Array:
            whole = np.full((rows + 2, self._width), wall, values.dtype)
            whole[1 : 1 + values.shape[0], : values.shape[1]] = values
            return whole.ravel()

        self._ratio = ratio
        self._inside = walled(inside)
        self._supplies = walled(supplies)
        self._flows = np.stack([walled(right), walled(down)], axis=1)
        self._excess = self._supplies - self._flows[:, 0] - self._flows[:, 1]
        self._excess[1:] += self._flows[:-1, 0]
        self._excess[self._width :] += self._flows[: -self._width, 1]
        self._blank = walled(np.full(supplies.shape, _UNREACHED, np.int32), _WALL)
        self._order, self._queue = np.empty((2, len(self._blank) + 1), np.int32)
        self._gathering = True

    def best_set(self) -> Array:
        return self._inside.reshape(-1, self._width)[1:-1, :-1]

    def route(self) -> bool:
        """Do one round of pushes. Return False once the best set is proven best."""
        capacity, dust = self._ratio * (1 + _SLACK), self._ratio * _DUST
        excess, flows, width, labels = self._excess, self._flows, self._width, self._blank.copy()
        sources, typical_deficit = _survey(excess, dust)
        if sources == 0 or typical_deficit == 0:
            return False
        # Filling many small deficits takes a round for each layer of them. So only the large ones
        # are sinks, and the small ones are swept towards those along with the excess.
        depth = 0.9 * min(typical_deficit, capacity / 2) if self._gathering else 0.0
        reached, trapped = _label(
            excess, flows, labels, self._order, width, capacity, depth, dust, sources
        )
        if trapped:
            ratio = _best_trap(
                self._supplies, excess, labels, self._queue, self._inside, width, self._ratio, dust
            )
            if ratio == self._ratio and trapped == sources:
                if not self._gathering:
                    return False
                self._gathering = False
            self._ratio, capacity = ratio, ratio * (1 + _SLACK)
        order = self._order[:reached]
        _sweep(excess, flows, labels, order, width, capacity, self._gathering)
        budget = int(_RELABELS_PER_NODE * len(excess))
        _discharge(excess, flows, labels, order, self._queue, width, capacity, dust, budget)
        return True


@compiled
def _survey(excess: Array, dust: float) -> tuple[int, float]:
    """Return the number of nodes with an excess, and the mean deficit weighted by itself."""
    sources, total, squares = 0, 0.0, 0.0
    for node in range(len(excess)):
        deficit = max(-excess[node], 0.0)
        sources += excess[node] > dust
        total += deficit
        squares += deficit * deficit
    return sources, squares / total if total > 0 else 0.0


@compiled
def _label(
    excess: Array,
    flows: Array,
    labels: Array,
    order: Array,
    width: int,
    capacity: float,
    depth: float,
    dust: float,
    sources: int,
) -> tuple[int, int]:
    """Label nodes, breadth first, by their distance to a deficit deeper than `depth`.

    Return the number of nodes put in `order`, and the number of sources that reach no sink.
    """
    tail = 0
    for node in range(len(excess)):
        if excess[node] < -depth:
            labels[node], order[tail] = 0, node
            tail += 1
    head = 0
    while head < tail and sources > 0:
        node = order[head]
        head += 1
        sources -= excess[node] > dust
        rise = labels[node] + 1 - _UNREACHED
        for other, inflow in (
            (node - 1, flows[node - 1, 0]),
            (node + 1, -flows[node, 0]),
            (node - width, flows[node - width, 1]),
            (node + width, -flows[node, 1]),
        ):
            # No branch here: the processor could not predict it.
            label = labels[other]
            found = (label == _UNREACHED) & (inflow < capacity)
            labels[other], order[tail] = label + found * rise, other
            tail += found
    return head, sources


@compiled
def _best_trap(
    supplies: Array,
    excess: Array,
    labels: Array,
    queue: Array,
    inside: Array,
    width: int,
    ratio: float,
    dust: float,
) -> float:
    """Put in `inside` the connected set of unreached nodes that beats `ratio` most, if any."""
    for seed in range(len(excess)):
        if labels[seed] != _UNREACHED or excess[seed] <= dust:
            continue
        labels[seed], queue[0] = _COUNTED, seed
        head, tail, total, perimeter = 0, 1, 0.0, 0
        while head < tail:
            node = queue[head]
            head += 1
            total += supplies[node]
            for other in (node - 1, node + 1, node - width, node + width):
                perimeter += labels[other] >= 0
                if labels[other] == _UNREACHED:
                    labels[other], queue[tail] = _COUNTED, other
                    tail += 1
        if perimeter > 0 and abs(total) / perimeter > ratio:
            ratio = abs(total) / perimeter
            for node in range(len(inside)):
                inside[node] = False
            for member in range(tail):
                inside[queue[member]] = True
    return ratio


@compiled
def _arc(node: int, direction: int, width: int) -> tuple[int, int, int, float]:
    """Return a neighbour, where the flow to it is stored (node, axis), and that flow's sign."""
    axis = direction & 1
    stride = width if axis else 1
    if direction < 2:
        return node + stride, node, axis, 1.0
    return node - stride, node - stride, axis, -1.0


@compiled
def _sweep(
    excess: Array,
    flows: Array,
    labels: Array,
    order: Array,
    width: int,
    capacity: float,
    gathering: bool,
) -> None:
    """Pass each excess, and when gathering each deficit, one step nearer a sink, far to near."""
    for position in range(len(order) - 1, -1, -1):
        node = order[position]
        amount, nearer = excess[node], labels[node] - 1
        if nearer < 0:
            break
        if amount == 0 or (amount < 0 and not gathering):
            continue
        for direction in range(4):
            other, edge, axis, sign = _arc(node, direction, width)
            if labels[other] == nearer:
                before = sign * flows[edge, axis]
                after = min(max(before + amount, -capacity), capacity)
                flows[edge, axis] = sign * after
                excess[other] += after - before
                amount = 0.0 if abs(after) < capacity else amount - (after - before)
        excess[node] = amount


@compiled
def _discharge(
    excess: Array,
    flows: Array,
    labels: Array,
    order: Array,
    queue: Array,
    width: int,
    capacity: float,
    dust: float,
    budget: int,
) -> None:
    """Push what the sweep left, first in, first out, relabelling locally, for `budget` nodes."""
    head = waiting = 0
    for position in range(len(order) - 1, -1, -1):
        if excess[order[position]] > dust:
            queue[waiting] = order[position]
            waiting += 1
    tail = waiting
    while waiting > 0 and budget > 0:
        node = queue[head]
        head = head + 1 if head + 1 < len(queue) else 0
        waiting -= 1
        budget -= 1
        amount = excess[node]
        while amount > dust:
            lowest, best = 1 << 30, -1
            for direction in range(4):
                other, edge, axis, sign = _arc(node, direction, width)
                if 0 <= labels[other] < lowest and sign * flows[edge, axis] < capacity:
                    lowest, best = labels[other], direction
            if best < 0:
                break
            labels[node] = max(labels[node], lowest + 1)
            other, edge, axis, sign = _arc(node, best, width)
            room = capacity - sign * flows[edge, axis]
            moved = min(amount, room)
            flows[edge, axis] = (
                sign * capacity if moved == room else flows[edge, axis] + sign * moved
            )
            if excess[other] <= dust < excess[other] + moved:
                queue[tail] = other
                tail = tail + 1 if tail + 1 < len(queue) else 0
                waiting += 1
            excess[other] += moved
            amount -= moved
        excess[node] = amount
