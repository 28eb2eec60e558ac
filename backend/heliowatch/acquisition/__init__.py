"""Read-only drivers, and the supervisor that keeps them running."""
