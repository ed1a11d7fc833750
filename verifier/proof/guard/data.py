"""What a certificate holds for the guard's theorem."""

from typing import Literal

from pydantic import BaseModel


class GuardProof(BaseModel):
    condition: Literal["guard"]
