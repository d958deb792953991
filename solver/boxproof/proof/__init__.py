"""Writes proofs: steps, the tree that holds them, plans, claims and the certificate file."""
