"""Speed and memory, each figure beside its baseline from the same run. docs/performance.md gives the methods."""
