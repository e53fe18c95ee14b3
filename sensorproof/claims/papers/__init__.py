"""One module for each paper, named after its kind, with a function `check(audit, paper)`."""
