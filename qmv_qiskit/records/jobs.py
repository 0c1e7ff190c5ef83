"""The part of a record that finds its jobs at IBM again."""

from pydantic import NonNegativeInt, PositiveInt

from .fields import Model


class Piece(Model):
    """The bindings from `start` to `stop` of one layer: one PUB."""

    layer: NonNegativeInt
    start: NonNegativeInt
    stop: PositiveInt


class Job(Model):
    """One submission to IBM. Its tag is saved before it is sent, and its id after."""

    tag: str
    batch: NonNegativeInt
    pieces: list[Piece]
    id: str | None = None
    collected: bool = False
