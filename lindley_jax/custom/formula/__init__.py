"""A user's formula, rewritten so that float64 keeps its digits.

`tracing` turns a function into an expression (`nodes`, `functions`), and `simplify` cancels what
cancels on paper. `ends` writes each part as its limit plus what is left. `lowering` gives each a
mantissa and a log scale, and `evaluation` runs the result and bounds its rounding error.
`written` runs the function as it was typed, for comparison and for what cannot be rewritten.
"""
