"""Colours that stay apart under colour blindness, after Okabe and Ito, Tol, and ColorBrewer."""

INK, MUTED, RULE = "#1c2733", "#5b6875", "#e1e5e9"
LAND, WATER, MAIN_STREET, SIDE_STREET = "#f8f7f4", "#a9cde3", "#c9c6bf", "#d9d6cf"
BLUE, VERMILION, GREEN, ORANGE, PURPLE = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#882255"
SERIES = (BLUE, VERMILION, GREEN, "#cc79a7", "#332288", ORANGE, "#56b4e9", PURPLE)
LOSS_TO_GAIN = ("#b35806", "#f1a340", "#fee0b6", "#e9e9e9", "#c6dbef", "#6baed6", "#2166ac")


def series_colour(number: int) -> str:
    return SERIES[number % len(SERIES)]
