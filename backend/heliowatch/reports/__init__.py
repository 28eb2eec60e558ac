"""A test as a document."""
