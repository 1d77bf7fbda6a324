"""The held-out engine: what is tested on what, and what the result may claim (docs/evaluation.md).

`train` and `evaluate` both take their folds from `folds`, and their verdict from `judge`.
"""
