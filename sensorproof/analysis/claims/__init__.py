"""The papers' claims: their published numbers, the rules that judge them, and the report."""
