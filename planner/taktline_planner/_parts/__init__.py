"""Selecting part types and ordering their batches on two machines, after Agnetis, Arbib and Stecke.

As in the paper, `i` is a type that is heavier on the first machine, and `k` one that is heavier on the second.
"""
