"""Finds structure in an expression and proves bounds with it: rewrites, lifts, sums of blocks and chains."""
