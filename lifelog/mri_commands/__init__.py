"""The commands of the `imaging` package. They import it only when they run, and touch no diary."""
