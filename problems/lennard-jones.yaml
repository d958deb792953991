name: lennard-jones
description: The energy of a cluster of n atoms, each coordinate within [-box, box]
source: Vanaret 2015, PhD thesis, INP Toulouse
parameters:
  n: 5  # atoms
  # The published box is 1.2, for 5 atoms. The best known clusters of 6 and 7 are 1.58 and 1.82 across.
  box: max(1.2, 0.4 * (n - 2))
require:
  - n >= 2
variables:
  # The first four atoms fix the position, the orientation and the handedness, which leaves 3n-6 variables.
  x[i] for i in 2..min(n, 4): [0, box]
  x[i] for i in 5..n: [-box, box]
  y[i] for i in 3..min(n, 4): [0, box]
  y[i] for i in 5..n: [-box, box]
  z[4] if n >= 4: [0, box]
  z[i] for i in 5..n: [-box, box]
define:
  x[1]: 0
  y[i]: 0 for i in 1..2
  z[i]: 0 for i in 1..3
  r2[i,j]: (x[i] - x[j])^2 + (y[i] - y[j])^2 + (z[i] - z[j])^2 for i in 2..n for j in 1..i-1
minimize: sum(4 * (r2[i,j]^-6 - r2[i,j]^-3) for i in 2..n for j in 1..i-1)
