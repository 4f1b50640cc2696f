"""One module per command, each with `add_arguments` and `run`, and the parts that they share."""
