"""Applies the methods in `algorithms` to a stretch of minutes, and gives each result its public name.

The engine measures each day's past week with these, and `analysis` measures a whole recording, so the two agree.
`minutes` defines the input and `section` the output.
"""
