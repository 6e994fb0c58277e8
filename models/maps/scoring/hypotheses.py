"""The ten ways in which one street may be numbered: a scheme, a direction and a side.

The direction is 1 if numbers rise along the street's axis. The side, 1 for the left of the axis, is that of
the odd numbers, or the one on which a horseshoe starts. Consecutive numbers use both sides at once.
"""

import numpy as np

SCHEMES = ("odd-even", "horseshoe", "consecutive")
ODD_EVEN, HORSESHOE, CONSECUTIVE = range(3)

# Each of these is indexed by hypothesis.
SCHEME = np.repeat([ODD_EVEN, HORSESHOE, CONSECUTIVE], [4, 4, 2])
DIRECTION = np.array([1, 1, -1, -1, 1, 1, -1, -1, 1, -1])
SIDE = np.array([1, -1, 1, -1, 1, -1, 1, -1, 0, 0])
HAND = DIRECTION * SIDE  # 1 if that side is on the left of someone who follows the numbers up
ODD_EVEN_DIRECTION = DIRECTION * (SCHEME == ODD_EVEN)  # 0 under the other schemes
HYPOTHESES = np.arange(len(SCHEME))
