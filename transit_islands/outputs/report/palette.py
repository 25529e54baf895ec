"""Colours that stay apart under colour blindness, after Okabe and Ito, Tol, and ColorBrewer."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

INK, MUTED, RULE = "#1c2733", "#5b6875", "#e1e5e9"
LAND, WATER, MAIN_STREET, SIDE_STREET = "#f8f7f4", "#a9cde3", "#c9c6bf", "#d9d6cf"
BLUE, VERMILION, GREEN, ORANGE, PURPLE = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#882255"
SERIES = (BLUE, VERMILION, GREEN, "#cc79a7", "#332288", ORANGE, "#56b4e9", PURPLE)
LINES = (
    *SERIES,
    *("#117733", "#999933", "#aa4499", "#8c510a", "#44aa99", "#e31a1c", "#6a3d9a", "#ee8866"),
    *("#004c59", "#66a61e", "#e7298a", "#7f7fd5"),
)
"""A city has more lines than there are such colours, so its lines carry their numbers too."""
LOSS_TO_GAIN = ("#b35806", "#f1a340", "#fee0b6", "#e9e9e9", "#c6dbef", "#6baed6", "#2166ac")

_RGB = [list(bytes.fromhex(colour[1:])) for colour in LINES]
_ALIKE = np.exp(-cdist(_RGB, _RGB) / 50) + np.eye(len(LINES))
"""How easily each two of the lines' colours are taken for each other."""


def series_colour(number: int) -> str:
    return SERIES[number % len(SERIES)]


class LineColours:
    """Lines that meet differ in colour, and the same stops have one colour in every network."""

    _TERMINAL_WEIGHT, _REUSE_WEIGHT = 100, 0.01

    def __init__(self) -> None:
        self._known: dict[tuple[int, ...], str] = {}

    def of(self, ways: Sequence[Sequence[int]]) -> list[str]:
        """Return a colour for each line of one network, given its stops."""
        keys = list(map(tuple, ways))
        for key in sorted((one for one in keys if one not in self._known), key=len, reverse=True):
            clashes, stops = np.zeros(len(LINES)), set(key)
            for other in (one for one in keys if one in self._known):
                ends = {key[0], key[-1]} & {other[0], other[-1]}
                shared = len(stops.intersection(other)) + self._TERMINAL_WEIGHT * len(ends)
                clashes += (shared + self._REUSE_WEIGHT) * _ALIKE[LINES.index(self._known[other])]
            self._known[key] = LINES[clashes.argmin()]
        return [self._known[key] for key in keys]
