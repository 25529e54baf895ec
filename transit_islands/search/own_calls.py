"""Call a user's functions, so that whatever goes wrong in them gets a message that points there."""

import traceback
from collections.abc import Callable, Sequence
from typing import Any

from islands.population import Genes
from islands.problem import ProblemError, given_in_words


def place_of(function: Callable[..., Any], name: str) -> str:
    """Return a function's name, after its file and its line if it has those."""
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return f"{code.co_filename}, line {code.co_firstlineno}: {name}" if code else name


def failure(place: str, error: BaseException, given: Sequence[Genes] = ()) -> BaseException:
    """Return the error to raise for one that came from a user's code."""
    frames = traceback.extract_tb(error.__traceback__)[1:]  # The first is our own call.
    is_rays_own_exit = bool(frames) and frames[-1].name == "sigterm_handler"
    if isinstance(error, ProblemError | KeyboardInterrupt) or is_rays_own_exit:
        return error
    return ProblemError(
        f"{place} raised {type(error).__name__}: {error}\n"
        f"{''.join(traceback.format_list(frames))}{given_in_words(given)}Correct that function."
    )


def wrong_answer(
    place: str, answer: object, wanted: str, given: Sequence[Genes] = ()
) -> ProblemError:
    return ProblemError(
        f"{place} returned {repr(answer)[:200]}. {given_in_words(given)}It must return {wanted}."
    )
