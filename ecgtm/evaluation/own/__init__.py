"""The sections that only a user's own files have."""
