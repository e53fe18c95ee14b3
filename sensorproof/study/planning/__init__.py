"""Work on one design at a time: estimate it, complete it, and write its installer's sheet."""
