"""The papers' other methods, for `evaluate --compare`. To add one, write its file and list it."""

from functools import partial

from pyedge.evaluation.rivals import (
    adaptive_lasso,
    hmm,
    lmmse,
    markov_chain,
    scaled_step,
    state_space,
    windowed_lasso,
)
from pyedge.evaluation.rivals.task import Rival, Signals, Task

__all__ = ["DECODERS", "TRACKERS", "Rival", "Signals", "Task"]

# These take the model's own scores.
TRACKERS = {
    "HMM, forward-backward": Rival(partial(hmm.smoothed, method="forward-backward"), causal=False),
    "HMM, Viterbi": Rival(partial(hmm.smoothed, method="viterbi"), causal=False),
    "HMM, Baum-Welch emissions": Rival(hmm.with_baum_welch, needs_correlations=True),
    "HMM, folded-normal emissions": Rival(
        hmm.with_folded_normal, two_talkers_only=True, needs_correlations=True
    ),
    "Markov chain": Rival(markov_chain.run, two_talkers_only=True),
    "probability-scaled step": Rival(scaled_step.run, two_talkers_only=True),
    "state space": Rival(state_space.run, two_talkers_only=True, needs_correlations=True),
}

# These start from the band-passed signals.
DECODERS = {
    "adaptive lasso, correlation": Rival(
        partial(adaptive_lasso.run, marker="correlation"), two_talkers_only=True
    ),
    "adaptive lasso, l1 norm": Rival(
        partial(adaptive_lasso.run, marker="norm"), two_talkers_only=True
    ),
    "windowed lasso": Rival(windowed_lasso.run),
    "sequential LMMSE": Rival(lmmse.run, two_talkers_only=True, package="sklearn"),
}
