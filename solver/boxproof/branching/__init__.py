"""Interval branch-and-contract on batches of boxes, in cooperation with evolution."""
