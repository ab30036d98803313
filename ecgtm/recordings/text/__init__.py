"""Tables of text, as recorders, terminals and spreadsheets write them.

`reader` runs the steps: `decoding` makes text, `layout` scores the separators and finds the first
row, `titles` scores the readings of the header (`settings` gives those that are no row, and the
rate), and `body` parses the rows with `cells`. What the columns mean is left to `tables`. Text that
is not one table has been made into tables by `packed`.
"""
