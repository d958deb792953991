"""What steps cost the checker. The unit is one operation of the model's size, evaluated over a box.

These rough figures decide which step is worth taking, how a proof is cut into chunks, and how much of a
stopped search can be claimed.
"""

COST_SECONDS = 1.3e-6  # of a unit, on the machine in docs/benchmarks.md

# Each of these multiplies the size of the rows that a step uses.
NATURAL = 1.0
TANGENT = 3.5
SLOPES = 3.5  # the mean-value and monotone forms, descent and faces
ROUND = 3.0  # of propagation
EXPANSION, COMBINATION = 2.0, 1.5  # a tangent form, and each set of multipliers for it
