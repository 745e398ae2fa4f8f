"""A user's own code: which files it consists of, what identifies it, and how it reaches a worker."""
