"""The layout as the page draws it, in pixels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ekg.reporting.network import Network
from ekg.reporting.placing import place_stations
from ekg.reporting.words import shortened

ROW, BOX_HEIGHT, GAP, MARGIN = 54, 22, 22, 44
LANE, LANES = 9, 4
LETTER = 6.6
LONGEST_NAME = 20
THINNEST, THICKEST = 2, 8


@dataclass(frozen=True)
class Box:
    """A station on the map, in pixels."""

    label: str
    segment: int
    x: float
    y: float


@dataclass(frozen=True)
class Belt:
    """A queue on the map, as an SVG path."""

    segment: int
    path: str
    thickness: float


@dataclass(frozen=True)
class Map:
    """A drawing of the layout, in pixels."""

    boxes: list[Box]
    belts: list[Belt]
    box_width: float
    width: float
    height: float
    box_height: float = BOX_HEIGHT

    @classmethod
    def of(cls, network: Network) -> Self:
        """Place the stations of a network, and join them by its queues."""
        labels = [shortened(name, LONGEST_NAME) for name in network.stations]
        width = round(max(44, 16 + LETTER * max(map(len, labels), default=0)))
        columns, rows = place_stations(network)
        boxes = [
            Box(
                labels[station],
                network.segment_of(station),
                x=round(MARGIN + width / 2 + columns[station] * (width + GAP)),
                y=ROW // 2 + rows[station] * ROW,
            )
            for station in range(len(labels))
        ]
        belts = list(_belts(network, boxes, width))
        right = max(box.x for box in boxes) + width / 2
        return cls(boxes, belts, width, right + MARGIN, max(box.y for box in boxes) + ROW // 2)


def _belts(network: Network, boxes: list[Box], width: float) -> Iterator[Belt]:
    cases = network.segments["cases"].to_numpy()
    thickness = np.interp(cases, [0, max(cases.max(), 1)], [THINNEST, THICKEST]).round(1)
    joined: set[tuple[Box, Box]] = set()
    detours = 0
    for queue in network.links:
        source, target = ends = boxes[network.source[queue]], boxes[network.target[queue]]
        skips = target.y - source.y > ROW and abs(target.x - source.x) < width
        if target.y > source.y and not skips and ends not in joined:
            path = _downwards(source, target)
        else:
            path = _detour(source, target, boxes, width / 2 + LANE * (1 + detours % LANES))
            detours += 1
        joined.add(ends)
        yield Belt(queue, path, float(thickness[queue]))


def _downwards(source: Box, target: Box) -> str:
    top, bottom = source.y + BOX_HEIGHT / 2, target.y - BOX_HEIGHT / 2
    middle = (top + bottom) / 2
    return f"M{source.x},{top} C{source.x},{middle} {target.x},{middle} {target.x},{bottom}"


def _detour(source: Box, target: Box, boxes: list[Box], clearance: float) -> str:
    """Round the stations between: on the left if it leads down, on the right if it leads back."""
    top, bottom = sorted([source.y, target.y])
    passed = [box.x for box in boxes if top <= box.y <= bottom]
    lane = min(passed) - clearance if target.y > source.y else max(passed) + clearance
    leaves, arrives = source.y + BOX_HEIGHT / 2, target.y - BOX_HEIGHT / 2
    return f"M{source.x},{leaves} v{LANE} H{lane} V{arrives - LANE} H{target.x} v{LANE}"
