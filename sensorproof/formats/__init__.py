"""Files in, plain arrays and shapes out."""
