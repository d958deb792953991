name: lennard-jones-unbounded
description: >-
  Five atoms, on a box that loses nothing. Along any axis, a gap of more than 2^(1/6) between neighbours can be
  narrowed, which lowers every pair term across it. So a best cluster is at most 4 * 2^(1/6) < 4.5 across in every
  direction. Atoms 1 and 2 are taken to be the two farthest apart, on the x axis, which puts every x between theirs.
  A rotation about that axis puts atom 3 at y >= 0 and z = 0, and a reflection puts atom 4 at z >= 0.
variables:
  x[i] for i in 2..5: [0, 4.5]
  y[3]: [0, 4.5]
  y[i] for i in 4..5: [-4.5, 4.5]
  z[4]: [0, 4.5]
  z[5]: [-4.5, 4.5]
define:
  x[1]: 0
  y[i]: 0 for i in 1..2
  z[i]: 0 for i in 1..3
  r2[i,j]: (x[i] - x[j])^2 + (y[i] - y[j])^2 + (z[i] - z[j])^2 for i in 2..5 for j in 1..i-1
minimize: sum(4 * (r2[i,j]^-6 - r2[i,j]^-3) for i in 2..5 for j in 1..i-1)
