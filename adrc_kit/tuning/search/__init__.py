"""From a `Model`, or any linear plant, to a `Tuning` that holds its bounds."""
