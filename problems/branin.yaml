name: branin
description: A sum of two squares with five zeros; not the Branin RCOS function
source: Madsen and Zilinskas 2000, Testing branch-and-bound methods for global optimization, A.11
parameters:
  n: 2
require:
  - n == 2
variables:
  x: {size: n, bounds: [-10, 10]}
minimize: (1 - 2*x[2] + sin(4*pi*x[2])/20 - x[1])^2 + (x[2] - sin(2*pi*x[1])/2)^2
