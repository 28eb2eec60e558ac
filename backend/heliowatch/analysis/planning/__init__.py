"""Plans a test: which levels the receiver can run, and how well each method would then do."""
