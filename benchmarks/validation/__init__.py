"""Reference comparisons, the coverage study and the weather replays. See docs/validation.md."""
