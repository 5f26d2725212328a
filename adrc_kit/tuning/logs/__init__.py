"""From a file, as people save it, to a `Log`. `read_log` takes these steps in turn.

========= ======================================================================
files     bytes to rows of cells (`values` says what the text of a cell holds)
table     rows to named columns
time_axis the column of time, in seconds
columns   which of the others are the input, the output and the set-point
log       the rows in order and without holes
========= ======================================================================
"""
