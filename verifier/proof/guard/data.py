"""What a certificate holds for the guard's theorem. The controller itself is in the certificate's design."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from verifier import limits

Number = Annotated[float, Field(allow_inf_nan=False)]  # stands for the decimal that it prints as
Rows = list[list[Number]]
Weights = dict[str, Number]  # by the name of a source


class _Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, defer_build=True)


class Gains(_Data):
    """One corner's holding input is K xbar + L r."""

    K: Rows
    L: Rows


class Piece(_Data):
    """Of the tube. Its first Bernstein coefficient is the last of the piece before it, or X0, and is not repeated."""

    share: Number  # of the period, relative to the other pieces' shares
    coefficients: list[Rows] = Field(min_length=1, max_length=8)


class Flow(_Data):
    """For (G3) at one corner."""

    shape: Rows | None = None  # of the ellipsoid that holds what the reference leaves; the checker finds its size
    rates: Weights = {}
    nu: Number = 0.0  # for a ball of plants


class GuardSlab(_Data):
    until: Annotated[int, Field(gt=0, lt=2**53)] | None  # its first sample is where the last slab ended, or 0
    H: Rows
    tube: list[Piece] = Field(min_length=1, max_length=100)
    flows: list[Flow]
    backup: Weights = {}
    nu: Number = 0.0  # for a ball of inputs
    guard: Weights = {}
    back: Weights = {}  # for (G4)


class GuardProof(_Data):
    condition: Literal["guard"]
    horizon: int = Field(gt=0, le=limits.HORIZON)
    X: Rows
    holding: list[Gains] = []  # for each corner; if empty, every corner holds with the feedforward
    sigma: Number = 0.0
    start: Weights = {}
    slabs: list[GuardSlab] = Field(min_length=1, max_length=100)
