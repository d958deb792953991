# What rebuild.py makes. Each entry is a built-in problem, or a file from the root of the checkout, with
#   n: the sizes, if it has any
#   options: more words for `boxproof solve`
#   name: of the file, if the problem and its size do not tell it from another
#   too_large: true if the files are not committed. README.md then gives the command for each.

# Every minimum that the papers print, but Cola's, which is out of reach
- {problem: michalewicz, n: [2, 3, 4, 5, 6, 7, 8, 9, 12, 15, 25, 35, 45, 55, 65]}
- {problem: michalewicz, n: [10, 20, 30, 40, 50, 60, 70, 75], options: [--digits, "16"]}  # printed to 11 decimals
- {problem: sine-envelope, n: [2, 3, 4, 5, 6]}
- {problem: shekel-foxholes, n: [2, 3, 4, 5, 6, 7, 8, 9, 10]}
- {problem: eggholder, n: [2, 3, 4, 5, 6, 7, 8, 9, 10]}
- {problem: rana, n: [2, 3, 4, 5, 6, 7]}
- {problem: keane, n: [2, 3, 4, 5]}
- {problem: lennard-jones, n: [5], options: [--digits, "20"]}  # printed to 15
- {problem: rosenbrock}
- {problem: mccormick}
- {problem: box-betts}
- {problem: paviani}
- {problem: generalized-rosenbrock}
- {problem: goldstein-price}
- {problem: shekel5}
- {problem: shekel7}
- {problem: shekel10}
- {problem: levy, n: [4, 5, 6, 7]}
- {problem: griewank}
- {problem: six-hump-camel, options: [--all-minimizers]}
- {problem: branin, options: [--all-minimizers]}
- {problem: shubert, options: [--all-minimizers]}
- {problem: hansen, options: [--all-minimizers]}
- {problem: cosine-bowl}
- {problem: banana, options: [--digits, "12"]}

# Beyond the papers
- {problem: eggholder, n: [20, 50, 100]}
- {problem: rana, n: [20, 50, 100]}
- {problem: michalewicz, n: [100, 200, 1000]}
- {problem: sine-envelope, n: [10, 100]}
- {problem: keane, n: [6]}
- {problem: lennard-jones, n: [2, 3, 4]}
- {problem: examples/lennard-jones-5-unbounded.yaml, name: lennard-jones-5-unbounded, too_large: true}  # slow to check
