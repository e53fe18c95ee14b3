"""A floor plan as read from its file."""


def read_plan(*arguments):
    raise NotImplementedError
