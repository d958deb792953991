name: banana
description: A concave objective on a curved region, with both constraints active
source: Vanaret 2015, PhD thesis, INP Toulouse, Example 15
parameters:
  n: 2
require:
  - n == 2
variables:
  x: {size: n, bounds: [0, 10]}
minimize: -(x[1] + x[2] - 10)^2 / 30 - (x[1] - x[2] + 10)^2 / 120
subject_to:
  - 20 / x[1]^2 - x[2] <= 0
  - x[1]^2 + 8*x[2] - 75 <= 0
