"""The six discrete-time variants and the two continuous-time ones."""
