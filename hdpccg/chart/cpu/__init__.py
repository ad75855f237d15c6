"""The chart on a CPU, compiled by Numba.

A thread takes a *block* of sentences and runs CKY on all of them at once, one in each *lane* of a SIMD vector. The
code reads as if it parsed a single sentence, but its numbers are vectors. In order of reading:

    backend.py       shares a batch among threads, and redoes the sentences whose result may be inexact
    kernels.py       a thread's loop over blocks
    layout.py        where the chart and its bit sets lie in memory
    inside.py, outside.py                  the sums, and with dual numbers their derivatives
    viterbi.py, sampling.py, ways.py       the walks that take trees out of a chart
    arithmetic.py    the semirings, and why plain probabilities do not underflow here
    blocks.py, transpose.py                scores into lanes, and counts out of them
    lanes.py, instructions.py              the vector type and a few machine instructions, for Numba
"""
