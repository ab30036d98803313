"""Tunes a model to a user's unlabelled recordings, and checks that nothing became worse."""
