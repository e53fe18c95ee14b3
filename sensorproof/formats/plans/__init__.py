"""Floor plans: files in, plain shapes out. `readers.read_drawing` picks the reader by suffix."""
