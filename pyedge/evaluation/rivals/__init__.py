"""The papers' other methods, for `evaluate`. To add one, write its function and list it."""

from functools import partial

from pyedge.evaluation.rivals import (
    conversation,
    gain_control,
    hmm,
    lasso,
    lmmse,
    networks,
    state_space,
)
from pyedge.evaluation.rivals.task import Rival, Signals, Task

__all__ = ["DECODERS", "NETWORKS", "TRACKERS", "Rival", "Signals", "Task"]

# These take the model's own scores.
TRACKERS = {
    "HMM, forward-backward": Rival(partial(hmm.smoothed, method="forward-backward"), causal=False),
    "HMM, Viterbi": Rival(partial(hmm.smoothed, method="viterbi"), causal=False),
    "HMM, Baum-Welch emissions": Rival(hmm.with_baum_welch, needs_correlations=True),
    "HMM, folded-normal emissions": Rival(
        hmm.with_folded_normal, two_talkers_only=True, needs_correlations=True
    ),
    "Markov chain": Rival(gain_control.markov_chain, two_talkers_only=True),
    "probability-scaled step": Rival(gain_control.scaled_step, two_talkers_only=True),
    "state space": Rival(state_space.run, two_talkers_only=True, needs_correlations=True),
    "state space, fixed classes": Rival(
        state_space.run_working,
        two_talkers_only=True,
        needs_correlations=True,
        with_band=state_space.working_estimate,
    ),
}

# These start from the band-passed signals.
DECODERS = {
    "adaptive lasso, correlation": Rival(
        partial(lasso.adaptive, marker="correlation"), two_talkers_only=True
    ),
    "adaptive lasso, l1 norm": Rival(partial(lasso.adaptive, marker="norm"), two_talkers_only=True),
    "adaptive lasso, correlation, fixed classes": Rival(
        partial(lasso.adaptive, marker="signed", fixed=True), two_talkers_only=True
    ),
    "adaptive lasso, l1 norm, fixed classes": Rival(
        partial(lasso.adaptive, marker="norm", fixed=True), two_talkers_only=True
    ),
    "windowed lasso": Rival(lasso.windowed),
    "sequential LMMSE": Rival(lmmse.run, two_talkers_only=True, package="sklearn"),
}

# The tracker that a wearer hears. It needs the sound as well, so it runs only when it is named.
CONVERSATION = {"conversation": Rival(conversation.run, needs_sound=True)}

# These are decoders too, but slow ones, so they run only when they are named. Each judges a
# window alone, as the model does, and gets the same forward tracker behind it.
_network = partial(Rival, package="torch", extra="networks")
NETWORKS = {
    "NN-SR": _network(partial(networks.run, "nn_sr")),
    "CNN-sim": _network(partial(networks.run, "cnn_sim")),
    "CNN-loc": _network(partial(networks.run, "cnn_loc"), two_talkers_only=True, needs_sides=True),
}
