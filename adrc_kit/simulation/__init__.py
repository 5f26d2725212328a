"""Close the loop and return a response."""
