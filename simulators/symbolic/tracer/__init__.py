"""Running a Python function on symbols.

The function is compiled again from its source, with every call, attribute and outside name passed
through a guard. The guards allow only what is known to be pure and to treat a symbol as it would
a number. So a function that is traced to its end is pure, and its result is exact.
"""
