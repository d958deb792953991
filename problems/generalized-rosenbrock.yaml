name: generalized-rosenbrock
description: A chain of Rosenbrock's valleys
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.5
parameters:
  n: 30
require:
  - n >= 2
variables:
  x: {size: n, bounds: [-30, 30]}
minimize: sum(100 * (x[i+1] - x[i]^2)^2 + (x[i] - 1)^2 for i in 1..n-1)
