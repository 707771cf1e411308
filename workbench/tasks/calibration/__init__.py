"""From a table of tests to the model uncertainty θ and its partial factor γRd."""
