"""The audit of the papers: published numbers, the checks, the rules that judge, the page."""
