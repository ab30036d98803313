"""A recording's episodes as files, and the figures of a Holter report."""
