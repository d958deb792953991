name: cosine-bowl
description: Damped spherical waves around the origin
source: Madsen and Zertchaninov 1998, report on a stochastic branch-and-bound method, 4.1.10
parameters:
  n: 30
require:
  - n >= 1
variables:
  x: {size: n, bounds: [-20, 30]}
define:
  r2: sum(x[i]^2 for i in 1..n)
minimize: -cos(r2) / (1 + r2)
