"""What is read off a state: fields, the columns of the history, and whether it is still sound."""
