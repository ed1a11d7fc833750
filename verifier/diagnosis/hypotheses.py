"""The hypotheses of the theorems, as findings."""

from verifier.proof.hypotheses import ALL, barrier_inside, envelopes, positive, roughness, starts_inside

__all__ = ["ALL", "barrier_inside", "envelopes", "positive", "roughness", "starts_inside"]
