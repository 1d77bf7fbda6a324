"""The numerical contract (docs/numerics.md), checked on a model and a recording."""

from pyedge.verification.contract import Check, Verdict, verify

__all__ = ["Check", "Verdict", "verify"]
