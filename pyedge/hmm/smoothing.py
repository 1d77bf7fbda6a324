"""The hidden Markov model alone, on any decoder's evidence."""

import numpy as np
from numpy.typing import ArrayLike

from pyedge.arguments.arrays import as_columns
from pyedge.core.native import native
from pyedge.core.params import require_p_switch
from pyedge.errors import InputError, require_choice

METHODS = ("forward", "forward-backward", "viterbi")
_SMALLEST_COMPILED = 1e-100


def smooth(evidence: ArrayLike, p_switch: float = 0.001, method: str = "forward") -> np.ndarray:
    """Turn any decoder's evidence into probabilities, with the hidden Markov model alone.

    Parameters
    ----------
    evidence : array of shape (windows, talkers)
        Log-likelihoods in nats for 2 to 64 talkers, such as `Track.evidence` or the logarithm of a
        classifier's probabilities. A row of zeros is a window without evidence.
    p_switch : float
        The chance per window that attention moves to one given other talker. A larger one follows
        switches sooner, and makes more mistakes between them.
    method : str
        "forward" uses only the past, as a device must. "forward-backward" also uses the future.
        "viterbi" gives the likeliest sequence of talkers, as probabilities of 0 and 1.

    Returns
    -------
    ndarray of shape (windows, talkers)
        The probability that each talker is attended, in float64.

    Examples
    --------
    One window that points the other way does not outweigh the two before it:

    >>> evidence = np.log([[0.8, 0.2], [0.8, 0.2], [0.3, 0.7]])
    >>> pyedge.smooth(evidence)[:, 0].round(2)
    array([0.8 , 0.94, 0.87])
    """
    require_choice("smoother", method, METHODS)
    scores = np.ascontiguousarray(as_columns(evidence, "evidence"), dtype=np.float64)
    talkers = scores.shape[1]
    if not 2 <= talkers <= 64:
        raise InputError(
            f"evidence has shape {np.shape(evidence)}; give windows × talkers, with 2 to 64 talkers"
        )
    require_p_switch(p_switch, talkers, allow_zero=True)
    if not np.isfinite(scores).all():
        unusable = ~np.isfinite(scores.max(axis=1))  # minus infinity may rule some talkers out
        if unusable.any():
            raise InputError(
                f"the evidence of window {unusable.argmax() + 1} is not finite; "
                "use zeros for a window without evidence"
            )
    if len(scores) == 0:
        return scores.copy()
    if method != "viterbi" and p_switch >= _SMALLEST_COMPILED:
        return np.asarray(native.smooth(scores, p_switch, method == "forward-backward"))

    from pyedge.reference import tracker

    oracle = {"forward": tracker.forward, "forward-backward": tracker.forward_backward}
    return oracle.get(method, tracker.viterbi)(scores, p_switch)
