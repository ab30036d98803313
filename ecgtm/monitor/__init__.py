"""`ecgtm monitor`: a signal from a source, through the model, to a live page and a recording."""
