"""How far each branch's repairs differ from the pool's: a random effect on their logarithm."""

import numpy as np
from scipy import sparse
from scipy.special import logsumexp, softmax

from gridrisk.arrays import Floats, Ints
from gridrisk.outages.lengths import Lengths, log_normal_chances, mean_length

USUAL_BETWEEN = 1.0
"""The scale of the half-normal prior on the effect's standard deviation. It does not grow with the
lengths' own spread, so the longer their tail, the less one repair says of its branch."""
SHARES = np.linspace(0.05, 0.85, 9)
"""The standard deviations that are tried, as shares of that spread."""
EFFECTS = np.linspace(-4, 4, 81)
"""The values that an effect may take, in standard deviations."""


def own_lengths(lengths: Lengths, owners: Ints, count: int) -> tuple[Floats, Floats]:
    """Each branch's mean length over the pool's, and the standard deviation of its logarithm.

    ``owners`` has the branch of each outage in ``lengths``.
    """
    log_median, spread = lengths.log_normal
    ends, place = lengths.distinct
    # A last row, with no outage, stands for all the branches that had none.
    failed, row = np.unique(owners, return_inverse=True)
    seen = sparse.csr_array((lengths.evidence, (row, place)), (len(failed) + 1, len(ends)))
    log_prior = np.log(softmax(-(EFFECTS**2) / 2))
    fits, moments = [], []
    for between in SHARES * spread:
        medians = log_median + between * EFFECTS
        within = np.full_like(medians, np.sqrt(spread**2 - between**2))
        joint = seen @ np.log(log_normal_chances(ends, medians, within).T + 1e-300) + log_prior
        fits.append(logsumexp(joint, axis=1).sum() - (between / USUAL_BETWEEN) ** 2 / 2)
        means = mean_length(medians, within, lengths.cap)
        means /= np.exp(log_prior) @ means
        moments.append(softmax(joint, axis=1) @ np.column_stack([means, means**2]))
    rows = np.full(count, len(failed))
    rows[failed] = np.arange(len(failed))
    mean, square = np.tensordot(softmax(fits), moments, 1)[rows].T
    # The pool's mean is that of the outages seen, so a long repair must not raise it a second time.
    usual = mean[owners].mean() if len(owners) else 1
    return mean / usual, np.sqrt(np.log(square / mean**2).clip(0))
